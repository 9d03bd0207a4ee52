"""One step while it is being measured: a case that can also reach the bench."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from giteki_methods.case import Case
from giteki_methods.planner import attenuation_for
from giteki_methods.records import Capture
from giteki_methods.results import Invalid
from giteki_methods.rig import AnyRole, Rig
from giteki_plugins.roles.analyzer import Analyzer, Sweep, Trace
from giteki_plugins.roles.base import Role
from giteki_plugins.roles.operator import Answer, Prompt
from giteki_plugins.roles.radio import Mode

_OVERLOAD_STEPS_DB = (10.0, 20.0)
_HIGHEST_REFERENCE_DBM = 30.0  # No analyzer takes more at its input, and some refuse a higher setting.


@dataclass
class Step(Case):
    rig: Rig = field(kw_only=True)

    async def prepare(self) -> None:
        """Cable and power the radio as the plan says."""
        if self.plan.path:
            await self.rig.connect(self.plan.path)
        if self.plan.modes and "voltage_v" in self.plan.conditions:
            await self.rig.power(float(self.plan.conditions["voltage_v"]))
            self.values["supply_v"] = self.rig.measured_v

    def use(self, role: type[AnyRole], index: int = 0) -> AnyRole:
        return self.rig.fittings.instrument(role, self.plan.instruments[role.role][index])

    async def set_radio(self, mode: str, **conditions: float | int | str) -> None:
        assert mode in (Mode.OFF, *self.plan.modes), f"the plan of {self.plan.key} does not list mode {mode}"
        await self.rig.radio.set_mode(
            mode, {"channels": self.rig.equipment.channels} | self.plan.conditions | conditions
        )

    @asynccontextmanager
    async def radio_in(self, mode: str, **conditions: float | int | str) -> AsyncIterator[None]:
        """After an error the daemon makes the radio safe, where a second error cannot hide the first."""
        await self.set_radio(mode, **conditions)
        yield
        await self.set_radio(Mode.OFF)

    async def sleep(self, duration_s: float) -> None:
        await self.rig.clock.sleep(duration_s)

    async def ask(self, prompt: Prompt) -> Answer:
        return await self.rig.operator.ask(prompt)

    async def arrange(self, prompt: Prompt) -> None:
        """Ask for the plan's arrangement, unless the bench already stands so."""
        if self.rig.arrangement != self.plan.arrangement:
            await self.ask(prompt)
            self.rig.arrangement = self.plan.arrangement

    async def show_reading(self, role: type[Role], **values: float) -> None:
        """For whoever watches the bench."""
        reading = {"time_s": await self.rig.clock.now_s(), "values": values, "soak": None}
        self.rig.publish("readings", {"instrument": self.plan.instruments[role.role][0], **reading})

    def attenuation_db(self, less_db: float = 0.0) -> float:
        """What the analyzer needs to stay linear under the carrier. `less_db` trades some of that for lower noise."""
        loss_db = (self.rig.path or self.path).least_loss_db(self.plan.instruments[Analyzer.role][0], self.frequency_hz)
        return attenuation_for(self.plan.carrier_dbm - loss_db - less_db)

    async def capture(self, name: str, sweep: Sweep, limit_dbm: float | None = None) -> Trace:
        """Take a trace as evidence. Attenuation suits the carrier unless it is given, and rises on overload.

        `limit_dbm`, at the start of the path, is drawn across the trace for whoever watches.
        """
        trace = await self.capture_if_triggered(name, sweep, limit_dbm=limit_dbm)
        if trace is None:
            raise Invalid(f"the analyzer's {sweep.trigger} trigger never came")
        return trace

    async def capture_if_triggered(
        self,
        name: str,
        sweep: Sweep,
        wait_s: float = 5.0,
        release: Callable[[], Awaitable[None]] | None = None,
        limit_dbm: float | None = None,
    ) -> Trace | None:
        """`release` starts whatever is to trigger the analyzer, once it is armed."""
        analyzer, instrument = self.use(Analyzer), self.plan.instruments[Analyzer.role][0]
        path = self.rig.path or self.path
        attenuation_db = self.attenuation_db() if sweep.attenuation_db is None else sweep.attenuation_db
        for extra_db in (0.0,) if release else (0.0, *_OVERLOAD_STEPS_DB):
            reference_dbm = min(_HIGHEST_REFERENCE_DBM, attenuation_db + extra_db - 10)
            levels = {"attenuation_db": attenuation_db + extra_db, "reference_dbm": reference_dbm}
            asked = analyzer.capabilities.fit(sweep.model_copy(update=levels | {"mixer_band": path.mixer_band}))
            if (asked.sweep_time_s or 0.0) > 1.01 * (longest_s := analyzer.capabilities.longest_sweep_s):
                raise Invalid(f"it needs a sweep of {asked.sweep_time_s:.0f} s, and the longest is {longest_s:.0f} s")
            await analyzer.configure(asked)
            await analyzer.arm()
            if release:
                await self.sleep(max(0.0, -sweep.trigger_delay_s))  # It cannot trigger until it has that much history.
                await release()
            trace = await analyzer.fetch(wait_s)
            if trace is None:
                return None
            self.evidence.captures[name] = Capture(asked=asked, trace=trace, instrument=instrument, path=path.name)
            shown = {"instrument": instrument, "path": path.name, "step": self.plan.key, "name": name}
            self.rig.publish("traces", shown | {"limit_dbm": limit_dbm, "trace": trace})
            if not trace.overloaded:
                break
        return self.trace(name)
