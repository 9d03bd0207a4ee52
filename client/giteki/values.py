"""What calls and subscriptions give back."""

from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Topic = Literal["status", "results", "traces", "readings", "logs"]


class Event(NamedTuple):
    topic: str
    payload: Any
    """None when the event only says how many were missed."""
    snapshot: bool = False
    """True for what had happened before the subscription began."""
    missed: int = 0


def snapshot_events(kept: list[list[Any]]) -> list[Event]:
    return [Event(topic, payload, snapshot=True) for topic, payload in kept]


def event_from(notification: list[Any]) -> Event:
    _, kind, (topic, content) = notification
    return Event(topic, None, missed=content) if kind == "missed" else Event(topic, content)


class Record(dict[str, Any]):
    """A map whose keys are attributes too."""

    def __getattr__(self, key: str) -> Any:
        try:
            return self[key]
        except KeyError:
            raise AttributeError(key) from None


class Trace(Record):
    """Levels at an analyzer's input, with the settings that it reported. `Trace(payload["trace"])` reads an event's."""

    levels_dbm: "NDArray[np.float32]"
    overloaded: bool
    uncalibrated: bool

    @property
    def settings(self) -> Record:
        return Record(self["settings"])

    @property
    def frequencies_hz(self) -> "NDArray[np.float64]":
        return self._axis(self.settings.center_hz - self.settings.span_hz / 2, self.settings.span_hz)

    @property
    def times_s(self) -> "NDArray[np.float64]":
        """From the trigger."""
        return self._axis(self.settings.trigger_delay_s, self.settings.sweep_time_s or 0.0)

    def _axis(self, start: float, width: float) -> "NDArray[np.float64]":
        import numpy

        return numpy.linspace(start, start + width, len(self.levels_dbm))


def role_result(result: Any) -> Any:
    if isinstance(result, dict):
        return Trace(result) if "levels_dbm" in result else Record(result)
    return result
