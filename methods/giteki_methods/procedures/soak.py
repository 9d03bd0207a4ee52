"""Holding a chamber at a climate, and reading from its log how long it was held."""

from dataclasses import dataclass
from typing import Any

from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.chamber import Chamber
from giteki_protocols.errors import InstrumentError
from giteki_protocols.quantities import format_duration

Log = dict[str, list[float]]
TOLERANCE_CELSIUS, TOLERANCE_PERCENT = 2.0, 3.0
_LONGEST_GAP_S = 600.0
_PATIENCE_S = 6 * 3600.0
_STALLED_S, _PROGRESS = 1800.0, 0.5
_READINGS_PER_CHECKPOINT = 4


@dataclass(frozen=True)
class Soak:
    name: str
    temperature_celsius: float
    humidity_percent: float | None
    needed_s: float

    def in_tolerance(self, log: Log, row: int) -> bool:
        if not abs(log["temperature_celsius"][row] - self.temperature_celsius) <= TOLERANCE_CELSIUS:
            return False
        return (
            self.humidity_percent is None
            or abs(log["humidity_percent"][row] - self.humidity_percent) <= TOLERANCE_PERCENT
        )

    def held_s(self, log: Log, every_s: float, rows: int | None = None) -> float:
        """Time in tolerance since the last excursion. A short gap in the log earns nothing; a long one resets it."""
        times_s, held_s = log["time_s"][:rows], 0.0
        for row in range(len(times_s) - 1, 0, -1):
            gap_s = times_s[row] - times_s[row - 1]
            steady = self.in_tolerance(log, row) and self.in_tolerance(log, row - 1)
            if not steady or not 0 <= gap_s <= max(_LONGEST_GAP_S, 3 * every_s):
                break
            held_s += gap_s if gap_s <= 2 * every_s else 0.0
        return held_s

    def stalled(self, log: Log, rows: int) -> bool:
        """Through the last rows it was out of tolerance, and came no nearer by half a degree or per cent."""
        if any(self.in_tolerance(log, row) for row in range(-rows, 0)):
            return False
        targets = {"temperature_celsius": self.temperature_celsius, "humidity_percent": self.humidity_percent}
        return all(
            abs(log[column][-1] - target) > abs(log[column][-rows] - target) - _PROGRESS
            for column, target in targets.items()
            if target is not None
        )

    async def log_reading(self, step: Step) -> float:
        """Returns the time held."""
        chamber, rig = step.use(Chamber), step.rig
        climate = await chamber.read_climate()
        if climate.alarm:
            raise InstrumentError(f"the chamber reports {climate.alarm}")
        now_s = await rig.clock.now_s()
        row: dict[str, Any] = {"time_s": now_s - step.values.setdefault("origin_s", now_s)}
        row["temperature_celsius"] = climate.temperature_celsius
        if self.humidity_percent is not None:
            if climate.humidity_percent is None:
                raise Invalid("the chamber gives no humidity reading")
            row["humidity_percent"] = climate.humidity_percent
        log = step.evidence.logs.setdefault(self.name, {column: [] for column in row})
        for column, value in row.items():
            log[column].append(value)
        held_s = self.held_s(log, chamber.log_every_s)
        reading = {"instrument": step.plan.instruments[Chamber.role][0], "time_s": now_s}
        soak = {"held_s": held_s, "needed_s": self.needed_s}
        rig.publish(
            "readings", reading | {"values": climate.model_dump(exclude={"alarm"}, exclude_none=True), "soak": soak}
        )
        return held_s

    async def run(self, step: Step) -> None:
        """The timer starts once the chamber is in tolerance, and starts again after any excursion."""
        chamber, rig = step.use(Chamber), step.rig
        step.values["every_s"] = chamber.log_every_s
        await rig.unpower()
        await chamber.set_climate(self.temperature_celsius, self.humidity_percent)
        readings, stalled_rows = 0, round(_STALLED_S / chamber.log_every_s) + 1
        while (held_s := await self.log_reading(step)) < self.needed_s:
            readings += 1
            if not held_s and readings * chamber.log_every_s > _PATIENCE_S + self.needed_s:
                waited = format_duration(readings * chamber.log_every_s)
                raise Invalid(f"the chamber did not hold {self.temperature_celsius:g} °C in {waited} of trying")
            if readings >= stalled_rows and self.stalled(step.evidence.logs[self.name], stalled_rows):
                raise InstrumentError("the chamber has come no nearer its set point in 30 minutes: is it running?")
            if readings % _READINGS_PER_CHECKPOINT == 0 or chamber.log_every_s > 60:
                await save_logs(step)
                await rig.pause_point()
            await step.sleep(min(chamber.log_every_s, self.needed_s - held_s))
        await save_logs(step)


async def save_logs(step: Step) -> None:
    await step.rig.checkpoint({"logs": step.evidence.logs, "origin_s": step.values["origin_s"]})


def restore_logs(step: Step) -> None:
    if restored := step.rig.restored:
        step.evidence.logs = {
            name: {key: list(rows) for key, rows in log.items()} for name, log in restored["logs"].items()
        }
        step.values["origin_s"] = restored["origin_s"]
