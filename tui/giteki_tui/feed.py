"""All that the console knows of one daemon. It keeps itself attached, and draws nothing."""

import asyncio
import datetime
from collections import Counter, deque
from contextlib import aclosing
from typing import Any

from giteki import AsyncClient, Client, DaemonUnavailable, Event, GitekiError
from giteki_methods.records import StepRecord
from giteki_methods.results import Result
from giteki_tui.language import tr
from giteki_tui.progress import Progress
from giteki_tui.scope import Scope

RETRY_S, HEARTBEAT_S, SILENCE_S = 0.5, 1.0, 5.0
MOST_LOG_LINES = 500
_LOOK_BACK_STEPS = 10


class Feed:
    def __init__(self, address: str, token: str | None = None) -> None:
        self.address, self._token = address, token
        self.revisions: Counter[str] = Counter()
        """Counts the changes of each topic. Screens draw from it at their own pace, however fast events come."""
        self.attachment = 0
        """A daemon that has restarted numbers its prompts from 1 again. This tells them apart."""
        self.status: dict[str, Any] = {}
        self.problem = ""
        self.heard_at: datetime.datetime | None = None
        self.progress: Progress | None = None
        """The run under way, or else the last one."""
        self.scope = Scope()
        self.log: deque[dict[str, Any]] = deque(maxlen=MOST_LOG_LINES)
        """The daemon's messages."""
        self._client: AsyncClient | None = None
        self._run_changed = asyncio.Event()
        self._reload = True
        self._newest_run_id = 0
        self._soaking_run: int | None = None

    @property
    def stale(self) -> bool:
        return self._client is None

    @property
    def loading(self) -> bool:
        """Until this ends, no `progress` does not mean that there is no run."""
        return self._reload

    @property
    def run(self) -> dict[str, Any] | None:
        return self.status.get("run")

    def live_run(self, progress: Progress | None) -> dict[str, Any] | None:
        """The daemon's status of that run, if it is the one under way."""
        return self.run if self.run and progress and self.run["id"] == progress.header.id else None

    def open_items(self, kind: str) -> list[dict[str, Any]]:
        """The `prompts` or `alarms` that can be answered now."""
        return [] if self.stale else self.status.get(kind, [])

    async def call(self, method: str, *params: Any) -> Any:
        if self._client is None:
            raise DaemonUnavailable(tr("There is no link to the daemon at {address}.", address=self.address))
        return await self._client.call(method, *params)

    async def stop_bench(self) -> dict[str, str]:
        """A stale link is no reason not to try."""
        if self._client:
            return await self._client.stop()
        async with AsyncClient(self.address, token=self._token, timeout_s=4 * SILENCE_S) as client:
            return await client.stop()

    def blocking_client(self) -> Client:
        return Client(self.address, token=self._token)

    async def keep_attached(self) -> None:
        while True:
            try:
                async with AsyncClient(self.address, token=self._token) as client, asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._listen(client, "status", "results"))
                    # Apart, so that a hazard or a prompt never queues behind traces.
                    tasks.create_task(self._listen(client, "traces", "readings", "logs"))
                    tasks.create_task(self._check_pulse(client))
                    tasks.create_task(self._follow_runs(client))
            except* GitekiError as errors:
                self.problem = str(errors.exceptions[0])
            finally:
                self._client = None
                self.revisions.update(["status"])
            await asyncio.sleep(RETRY_S)

    async def _listen(self, client: AsyncClient, *topics: Any) -> None:
        async with aclosing(client.subscribe(*topics)) as events:
            async for event in events:
                if event.topic == "status" and self.stale and not event.missed:
                    self._client, self.problem, self._reload = client, "", True
                    self.attachment += 1
                self._take(event)

    async def _check_pulse(self, client: AsyncClient) -> None:
        """A frozen daemon or a pulled cable closes nothing."""
        while True:
            try:
                async with asyncio.timeout(SILENCE_S):
                    await client.status()
            except TimeoutError:
                raise DaemonUnavailable(tr("The daemon does not answer.")) from None
            self.heard_at = datetime.datetime.now()
            await asyncio.sleep(HEARTBEAT_S)

    def _take(self, event: Event) -> None:
        topic, payload = event.topic, event.payload
        if topic == "logs":
            if event.missed:
                self._note("warning", tr("{count} lines were missed", count=event.missed))
            elif not (event.snapshot and payload in self.log):
                self.log.append(payload)
                self.revisions.update(["log"])
        elif event.missed:
            return  # A newer one follows, and the status shows which results are lacking.
        elif topic == "status":
            for name in self.status.get("hazards", {}).keys() - payload["hazards"].keys():
                self.scope.forget_reading(name)
            self.status = payload
            self._run_changed.set()
        elif topic == "results":
            self._take_results(payload, event.snapshot)
        elif topic == "traces":
            self.scope.take_trace(payload)
            self.revisions.update(["charts"])
        elif topic == "readings":
            if self.scope.take_reading(payload):
                self._soaking_run = payload["run"]
                self._run_changed.set()
            self.revisions.update(["charts"])
        self.revisions.update([topic])

    def _take_results(self, payload: dict[str, Any], past: bool) -> None:
        if not past and self.progress and self.progress.header.id == payload["run"]:
            self.progress.results[payload["step"]] = [Result.model_validate(each) for each in payload["results"]]
            self._run_changed.set()
            self.revisions.update(["run"])

    def _note(self, level: str, text: str) -> None:
        self._take(Event("logs", {"time": datetime.datetime.now().timestamp(), "level": level, "text": text}))

    async def _follow_runs(self, client: AsyncClient) -> None:
        judged = None
        while True:
            await self._run_changed.wait()
            self._run_changed.clear()
            try:
                await self._catch_up(client)
                if run_id := self._soaking_run:
                    self._soaking_run = None
                    self.scope.take_earlier_readings(await client.call("run.readings", run_id))
                    self.revisions.update(["charts"])
                if (progress := self.progress) and progress.results:
                    last = progress.header.id, next(reversed(progress.results))
                    if last != judged:
                        judged = last
                        await self._load_judged(client, progress)
            except DaemonUnavailable:
                raise
            except GitekiError as error:  # A store that cannot be read must not hide the hazards and prompts.
                self._note("error", str(error))
                await asyncio.sleep(RETRY_S)

    async def _catch_up(self, client: AsyncClient) -> None:
        run, known = self.run, None if self._reload else self.progress
        if run:
            same = known and (known.header.id, known.header.state) == (run["id"], run["state"])
            if known and same and len(known.results) >= run["steps_done"]:
                return
            run_id = run["id"]
        elif known and known.under_way:
            run_id = known.header.id
        else:
            run_id = next((each["id"] for each in await client.runs(1)), 0)
            # A run can come and go between two statuses.
            if known and run_id == self._newest_run_id:
                return
        self._newest_run_id = next((each["id"] for each in await client.runs(1)), 0)
        self.progress, self._reload = await Progress.load(client.call, run_id) if run_id else None, False
        if not known or known.header.id != run_id:
            self.scope.take_judged(None)
        self.scope.run = self.progress.header if self.progress else None
        self.scope.redraw()
        self.revisions.update(["run", "charts"])

    async def _load_judged(self, client: AsyncClient, progress: Progress) -> None:
        """A console that comes late looks back a little for a step that drew something."""
        for key in list(reversed(progress.results))[: 1 if self.scope.has("judged") else _LOOK_BACK_STEPS]:
            record = StepRecord.model_validate(await client.call("run.step", progress.header.id, key))
            if record.plots:
                self.scope.take_judged(record)
                self.revisions.update(["charts"])
                return
