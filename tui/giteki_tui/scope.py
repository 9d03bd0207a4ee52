"""The newest thing of each kind that can be plotted. A trace is worked on only if it comes to be drawn."""

from collections.abc import Mapping, Sequence
from typing import Any

from giteki_methods.records import RunHeader, StepRecord
from giteki_tui.charts import CLIMATE, Chart, climate_chart, judged_charts, live_chart, reading_text

_MOST_CLIMATE_POINTS = 4000


class Scope:
    """The kinds are `spectrum`, `timing`, `chamber` and `judged`."""

    def __init__(self) -> None:
        self.run: RunHeader | None = None
        self.newest_live = "spectrum"
        self.newest = "spectrum"
        self._sources: dict[str, Any] = {}
        self._charts: dict[str, Chart | None] = {}
        self._readings: dict[str, dict[str, Any]] = {}

    def _set(self, kind: str, source: Any, newest: bool = True) -> None:
        self._sources[kind] = source
        self._charts.pop(kind, None)
        if newest:
            self.newest = kind
            self.newest_live = self.newest_live if kind == "judged" else kind

    def take_trace(self, event: dict[str, Any]) -> None:
        self._readings[event["instrument"]] = event
        self._set("spectrum" if event["trace"]["settings"]["span_hz"] else "timing", event)

    def take_reading(self, reading: dict[str, Any]) -> bool:
        """True if it begins the log of a run's chamber."""
        self._readings[reading["instrument"]] = reading
        if reading["values"].keys().isdisjoint(CLIMATE):
            return False
        series, in_run = self._sources.get("chamber", []), bool(reading.get("run"))
        if series and not in_run and series[-1]["instrument"] != reading["instrument"]:
            return False
        if series and (series[-1]["time_s"] > reading["time_s"] or (in_run and not _same_log(series[-1], reading))):
            series = []
        # Thinned by half when full, so that a soak of any length is shown from its start.
        series = series[::2] if len(series) >= _MOST_CLIMATE_POINTS else series
        series.append(reading)
        self._set("chamber", series, newest=in_run)
        return in_run and len(series) == 1

    def take_earlier_readings(self, readings: Sequence[dict[str, Any]]) -> None:
        if series := self._sources.get("chamber"):
            earlier = [each for each in readings if each["time_s"] < series[0]["time_s"]]
            self._set("chamber", earlier + series, newest=False)

    def take_judged(self, record: StepRecord | None) -> None:
        """It takes the live plot's place only until the next step has something to show."""
        live = self._sources.get(self.newest_live)
        overtaken = isinstance(live, dict) and record is not None and live.get("step") != record.plan.key
        self._set("judged", record, newest=record is not None and not overtaken)
        if record is None:
            self.newest = self.newest_live

    def has(self, kind: str) -> bool:
        return self._sources.get(kind) is not None

    def chart(self, kind: str) -> Chart | None:
        if kind not in self._charts and (source := self._sources.get(kind)) is not None:
            if kind == "chamber":
                self._charts[kind] = climate_chart(source)
            elif kind == "judged":
                self._charts[kind] = next(iter(judged_charts(source, self.run)), None) if self.run else None
            else:
                self._charts[kind] = live_chart(source, self.run)
        return self._charts.get(kind)

    def redraw(self) -> None:
        """For another language, or another run."""
        self._charts.clear()

    def reading_of(self, name: str) -> str:
        """An analyzer's is the peak of its last trace."""
        event = self._readings.get(name, {})
        if "trace" in event:
            return f"▼ {event['trace']['levels_dbm'].max():.2f} dBm"
        return "  ".join(reading_text(key, value) for key, value in event.get("values", {}).items())

    def forget_reading(self, name: str) -> None:
        self._readings.pop(name, None)


def _same_log(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(one.get(key) == other.get(key) for key in ("run", "instrument"))
