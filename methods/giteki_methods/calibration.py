"""Whether the instruments of a run are in calibration."""

import datetime
from collections.abc import Iterable

from giteki_methods.records import InstrumentRecord, JournalEntry, RunHeader
from giteki_protocols.errors import BenchError

OVERRIDDEN = "calibration overridden"


def lapsed_by(instruments: Iterable[InstrumentRecord], day: datetime.date) -> list[InstrumentRecord]:
    """A calibration holds to the end of its due date."""
    return [each for each in instruments if each.calibration.get("due", "9999") < day.isoformat()]


def lapses(header: RunHeader, left_s: float, now: datetime.datetime | None = None) -> list[str]:
    """The calibrations that will not last for `left_s` more, in words."""
    now = now or datetime.datetime.now().astimezone()
    overdue = {each.name for each in lapsed_by(header.instruments, now.date())}
    return [
        f"{each.name} was due on {each.calibration['due']}"
        if each.name in overdue
        else f"{each.name} is due on {each.calibration['due']}, before the run would end"
        for each in lapsed_by(header.instruments, (now + datetime.timedelta(seconds=left_s)).date())
    ]


def require_calibration(header: RunHeader, left_s: float) -> None:
    """Raises unless every calibration lasts, or the operator gave a reason to go on. That goes in the journal, once."""
    now = datetime.datetime.now().astimezone()
    if not (found := "; ".join(lapses(header, left_s, now))):
        return
    if not header.calibration_override:
        raise BenchError(f"calibration: {found}. To run anyway, on the record, give --override-calibration REASON")
    text = f"{found}: {header.calibration_override}"
    if not any(entry.event == OVERRIDDEN and entry.text == text for entry in header.journal):
        time = now.isoformat(timespec="seconds")
        header.journal.append(JournalEntry(time=time, event=OVERRIDDEN, who=header.operator, text=text))
