"""Knows what may be on, even across a crash, and raises an alarm for whatever cannot be switched off."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from typing import Any

from giteki_daemon.bench import Bench
from giteki_daemon.config import RADIO, InstrumentSettings
from giteki_daemon.instrument import Instrument
from giteki_daemon.leases import Leases
from giteki_daemon.logbook import timestamp
from giteki_daemon.safety import BY_HAND, describe_unsafe, make_safe
from giteki_daemon.store import Store
from giteki_plugins.drivers.radio_control import RadioControl
from giteki_protocols.errors import BenchError, GitekiError, InputError, StoreError

log = logging.getLogger(__name__)
_HAZARDS, _ALARMS = "hazards", "alarms"
_RETRY_S = 1.0
_UNPOWERED_RADIO_S = 0.5


class Guard:
    def __init__(self, bench: Bench, store: Store, leases: Leases, changed: Callable[[], None]) -> None:
        self._bench, self._store, self._leases, self._changed = bench, store, leases, changed
        self.alarms: dict[str, dict[str, Any]] = {}
        """At most one for each instrument."""
        self.radio_supply = ""
        """The name of what powers the radio under test."""
        self._last_id = 0
        self._unsafe: dict[str, Instrument] = {}
        """What is tried again until it is confirmed off."""
        self._retrying: asyncio.Task[None] | None = None
        self._trying = asyncio.Lock()
        self._under_way: set[asyncio.Task[dict[str, str]]] = set()

    async def open(self, tried: list[Instrument], failures: dict[str, str]) -> None:
        """Settle what the last daemon left on. These instruments have been tried already, with these failures."""
        self.alarms = {alarm["instrument"]: alarm for alarm in await self._store.notes(_ALARMS)}
        self._last_id = max((alarm["id"] for alarm in self.alarms.values()), default=0)
        entries = {entry["name"]: entry for entry in await self._store.notes(_HAZARDS)}
        linked = {name: each for name, each in self._bench.instruments.items() if each.link}
        safe = {each.name for each in tried if each.link} - failures.keys()
        if entry := entries.get(RADIO):
            self.radio_supply = entry["supply"]
            if radio := self._radio_from(entry):
                # It is told to stop even with its supply off, in case it draws power from its control cable.
                linked[RADIO] = radio
                if self.radio_supply in safe:
                    radio.driver.safe_within_s = _UNPOWERED_RADIO_S
                if not await make_safe([radio]):
                    safe.add(RADIO)
                await radio.driver.close()
            if self.radio_supply in safe:
                safe.add(RADIO)
        for name, entry in entries.items():
            if name in safe:
                log.warning("%s was on when the daemon last ended, and is now off", name)
                self._store.save_note_soon(_HAZARDS, name, None)
                continue
            instrument = linked.get(name) or self._bench.instruments.get(name)
            if instrument:
                await instrument.driver.context.note_hazard(entry["hazard"])
            self._bench.hazards[name] = entry["hazard"]
            cause = (linked[name].problem or "it does not answer") if name in linked else BY_HAND
            failures.setdefault(name, f"it was on when the daemon last ended, and {cause}")
        self._bench.hazard_listeners.append(self._journal)
        self._unsafe = {name: each for name, each in linked.items() if name in {*failures, *self._standing()} - safe}
        for name in safe:
            await self._confirm(name)
        self._raise_alarms(failures)

    def _radio_from(self, entry: dict[str, Any]) -> Instrument | None:
        settings = InstrumentSettings.model_construct(**entry["settings"])
        try:
            radio = Instrument(RADIO, settings, self._bench.services, "the hazard journal")
        except GitekiError as error:
            log.warning("%s", error)
            return None
        assert isinstance(radio.driver, RadioControl)
        radio.driver.maybe_on = True
        return radio if radio.link else None

    async def _journal(self, instrument: Instrument) -> None:
        name = instrument.name
        if not instrument.hazard:
            self._store.save_note_soon(_HAZARDS, name, None)
            return
        entry: dict[str, Any] = {"name": name, "hazard": instrument.hazard}
        if name == RADIO:  # The bench file does not know it.
            entry |= {"settings": instrument.settings.model_dump(exclude_unset=True), "supply": self.radio_supply}
        try:
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError  # A plugin swallowed an abort, and carries on.
            await self._store.save_note(_HAZARDS, name, entry)
        except (StoreError, asyncio.CancelledError):
            await instrument.driver.context.note_hazard(None)  # Its driver now switches nothing on.
            raise

    async def make_safe(self, instruments: Iterable[Instrument], *, hazards_only: bool = False) -> dict[str, str]:
        """Returns the failures. Each raises an alarm, or with `hazards_only` each that is known to have been on.

        It goes on to the end even if its caller is cancelled.
        """
        task = asyncio.create_task(self._make_safe({each.name: each for each in instruments}, hazards_only))
        self._under_way.add(task)
        task.add_done_callback(self._under_way.discard)
        return await asyncio.shield(task)

    async def _make_safe(self, named: dict[str, Instrument], hazards_only: bool) -> dict[str, str]:
        failures = await make_safe(named.values(), self.radio_supply)
        alarming = {name: cause for name, cause in failures.items() if named[name].hazard or not hazards_only}
        self._unsafe |= {name: named[name] for name in alarming if named[name].link}
        for name in named.keys() - failures.keys():
            await self._confirm(name)
        self._raise_alarms(alarming)
        return failures

    def unsafe(self) -> list[Instrument]:
        return list(self._unsafe.values())

    def _raise_alarms(self, failures: dict[str, str]) -> None:
        for name, cause in failures.items():
            # A new number, so that acknowledging the earlier alarm cannot clear this one unseen.
            self._last_id += 1
            alarm = {"id": self._last_id, "time": timestamp(), "instrument": name, "safe": False}
            log.critical("ALARM: %s", text := describe_unsafe({name: cause}))
            self._save_alarm(alarm | {"text": text})
        if self._unsafe and (not self._retrying or self._retrying.done()):
            self._retrying = asyncio.create_task(self._keep_trying())

    def _save_alarm(self, alarm: dict[str, Any]) -> None:
        self.alarms[alarm["instrument"]] = alarm
        self._changed()
        self._store.save_note_soon(_ALARMS, alarm["instrument"], alarm)

    def _standing(self) -> dict[str, dict[str, Any]]:
        """The alarms whose instruments may still be on."""
        return {name: alarm for name, alarm in self.alarms.items() if not alarm["safe"]}

    async def _confirm(self, name: str) -> None:
        await self._stop_trying(name)
        if alarm := self._standing().get(name):
            log.warning("%s has now been confirmed safe", name)
            self._save_alarm(alarm | {"safe": True, "text": f"{alarm['text']} (it has since been made safe)"})

    async def _stop_trying(self, name: str) -> None:
        if (instrument := self._unsafe.pop(name, None)) and name == RADIO:
            await instrument.driver.close()

    async def _keep_trying(self) -> None:
        """A cable that is plugged back in is enough to get its instrument switched off."""
        while self._unsafe:
            await asyncio.sleep(_RETRY_S)
            await self._try_again()

    async def _try_again(self) -> None:
        async with self._trying:
            free = {name: each for name, each in self._unsafe.items() if not self._leases.holder_of(name)}
            for name in free.keys() - await make_safe(free.values(), self.radio_supply):
                await self._confirm(name)

    async def require_clear(self) -> None:
        """No run asks anyone to handle cables beside something that may be on."""
        if self._standing():
            await self._try_again()
        for alarm in self._standing().values():
            raise BenchError(f"alarm {alarm['id']} stands: {alarm['text']}. Check it, then `giteki acknowledge`")

    async def acknowledge(self, alarm_id: int | None, who: str) -> list[int]:
        """One alarm, or all. Whoever does so vouches for what the daemon cannot reach by itself."""
        alarms = [alarm for alarm in self.alarms.values() if alarm_id in (None, alarm["id"])]
        if not alarms:
            raise InputError("there is no alarm" + ("" if alarm_id is None else f" {alarm_id}"))
        for alarm in alarms:
            del self.alarms[alarm["instrument"]]
        self._changed()
        for alarm in alarms:
            name = alarm["instrument"]
            log.warning("%s acknowledged the alarm: %s", who, alarm["text"])
            self._store.save_note_soon(_ALARMS, name, self.alarms.get(name))
            instrument = self._bench.instruments.get(name)
            if not (instrument and instrument.link) and not self._leases.holder_of(name):
                await self._stop_trying(name)
                self._bench.hazards.pop(name, None)
                self._store.save_note_soon(_HAZARDS, name, None)
                if instrument:
                    await instrument.driver.context.note_hazard(None)
        self._changed()
        return [alarm["id"] for alarm in alarms]

    async def close(self) -> None:
        await asyncio.gather(*self._under_way, return_exceptions=True)
        if self._retrying:
            self._retrying.cancel()
            await asyncio.wait([self._retrying])
        await self._stop_trying(RADIO)
