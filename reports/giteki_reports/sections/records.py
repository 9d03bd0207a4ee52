"""The circumstances of a run: equipment, room, instruments, paths, and what people did."""

from collections.abc import Iterator, Sequence

from giteki_methods.calibration import OVERRIDDEN
from giteki_methods.paths import RfPath
from giteki_protocols.quantities import format_duration, format_quantity
from giteki_reports.document import Block, Cell, Column, Section, Table, Text
from giteki_reports.sections.uncertainty import uncertainty_section
from giteki_reports.subject import Subject
from giteki_reports.units import Unit

_MOST_FREQUENCIES = 8


def record_sections(subject: Subject) -> Iterator[Section]:
    label = subject.label
    yield Section(label("Equipment and test conditions"), "conditions", [_conditions(subject)])
    bench: list[Block] = [_instruments(subject)]
    if (paths := _paths(subject)).rows:
        bench += [Text(label("Paths and their losses"), "heading"), paths]
    yield Section(label("Instruments"), "instruments", bench)
    yield uncertainty_section(subject)
    if subject.header.revisions:
        yield Section(label("Revisions"), "revisions", list(_revisions(subject)))
    yield Section(label("Journal"), "journal", [_journal(subject)])
    roles = [[Cell(label(role) + "\n "), Cell(), Cell(), Cell()] for role in ("Tested by", "Approved by")]
    columns = [Column("", "word"), *(Column(label(name)) for name in ("Name", "Signature", "Date"))]
    yield Section(label("Signatures"), "signatures", [Table(columns, roles)])


def _table(subject: Subject, names: Sequence[str], rows: Sequence[Sequence[Cell | str]], words: Sequence[str]) -> Table:
    return Table.of([Column(subject.label(name), "word" if name in words else "prose") for name in names], rows)


def _conditions(subject: Subject) -> Table:
    label, header, equipment, room = subject.label, subject.header, subject.header.equipment, subject.header.room
    declared = [format_quantity(hz, "Hz") for hz in sorted(equipment["frequencies_hz"])]
    if len(declared) > _MOST_FREQUENCIES:
        declared = [label("{0} frequencies from {1} to {2}", len(declared), declared[0], declared[-1])]

    def tested(name: str) -> list[float]:
        return sorted({float(step.conditions[name]) for step in header.plan if name in step.conditions})

    power = Unit("dBm", "mW").text(equipment["power_dbm"])
    facts = {
        "Equipment": equipment["name"],
        "Maker": equipment["maker"],
        "Model": equipment["model"],
        "Serial number": equipment["serial"],
        "Declared frequencies": ", ".join(declared),
        "Rated power": label("{} ({})", power, label(f"{equipment['power_kind']} power")),
        "Antenna gain": f"{equipment['antenna_gain_dbi']:g} dBi",
        "Rated voltage": f"{equipment['supply']['voltage_v']:g} V",
        "Test frequencies": ", ".join(format_quantity(hz, "Hz") for hz in tested("frequency_hz")),
        "Test voltages": ", ".join(f"{volts:g} V" for volts in tested("voltage_v")),
        "Room": f"{room['temperature_celsius']:g} °C, {room['humidity_percent']:g} %RH" if room else label("not given"),
        "Operator": header.operator,
        "Started": header.started.replace("T", " "),
        "Ended": header.ended.replace("T", " "),
        "Time on the bench": format_duration(header.bench_time_s),
        "Why it did not finish": subject.say(header.message),
        "Software and drivers": ", ".join(f"{name} {version}" for name, version in header.versions.items()),
    }
    return Table.facts([(label(name), text) for name, text in facts.items()])


def _instruments(subject: Subject) -> Table:
    label, header = subject.label, subject.header
    rows: list[list[Cell | str]] = []
    for each in header.instruments:
        identity = each.identity
        date, due, by = (each.calibration.get(key) for key in ("date", "due", "by"))
        lapsed = bool(due and due < (header.ended or header.started)[:10])
        rows.append(
            [
                "\n".join([each.name, *map(subject.say, each.roles)]),
                "\n".join(filter(None, [identity.maker, identity.model])),
                Cell(f"{identity.serial}\n{subject.stamp}", "caution") if each.simulated else identity.serial,
                "\n".join(filter(None, [each.driver, identity.firmware])),
                date or label("not given"),
                Cell(f"{due}\n{label('overdue')}", "fail") if lapsed else due or label("not given"),
                by or label("not given"),
            ]
        )
    names = [
        "Name and role",
        "Maker and model",
        "Serial number",
        "Driver and firmware",
        "Calibrated",
        "Due",
        "Calibrator",
    ]
    return _table(subject, names, rows, ["Calibrated", "Due"])


def _paths(subject: Subject) -> Table:
    label, header = subject.label, subject.header
    used = {(step.path, name) for step in header.plan for names in step.instruments.values() for name in names}
    used |= {(each.path, each.instrument) for step in subject.steps for each in step.evidence.captures.values()}
    rows = [
        [
            path.name,
            "\n".join(filter(None, [path.description, _gains(subject, path)])),
            instrument,
            label("{} to {}", *(format_quantity(table.frequencies_hz[end], "Hz") for end in (0, -1))),
            label("{} to {}", *(format_quantity(end(table.losses_db), "dB") for end in (min, max))),
        ]
        for path in header.paths.values()
        for instrument, table in path.losses.items()
        if (path.name, instrument) in used
    ]
    return _table(subject, ["Path", "Description", "Instrument", "Frequency", "Loss"], rows, ["Frequency", "Loss"])


def _gains(subject: Subject, path: RfPath) -> str:
    gains = [f"{dbi:g} dBi" for dbi in sorted(dbi for _, dbi in path.antenna_gain_dbi)]
    return f"{subject.label('Antenna gain')} {subject.label('{} to {}', gains[0], gains[-1])}" if gains else ""


def _revisions(subject: Subject) -> Iterator[Table]:
    label = subject.label
    for number, each in enumerate(subject.header.revisions, 1):
        facts = {
            "Revision": str(number),
            "Time": each.time.replace("T", " "),
            "Who": each.who,
            "Reason": each.reason,
            "Changes": "\n".join(map(subject.say, each.changes)),
            "Verdict before": label(each.previous_verdict),
            "Evidence before": each.previous_digest,
        }
        yield Table.facts([(label(name), text) for name, text in facts.items()])


def _journal(subject: Subject) -> Table:
    say = subject.say
    rows: list[list[Cell | str]] = [
        [
            each.time.replace("T", " "),
            Cell(say(each.event), "caution" * (each.event == OVERRIDDEN)),
            each.who,
            (say.code == "ja" and each.text_ja) or say(each.text),
        ]
        for each in subject.header.journal
    ]
    return _table(subject, ["Time", "Event", "Who", "Details"], rows, ["Time"])
