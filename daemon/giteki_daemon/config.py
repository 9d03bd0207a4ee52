"""The bench file: instruments, RF paths and calibration records."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, StrictBool, ValidationError

from giteki_methods.paths import PathSettings, RfPath
from giteki_protocols.errors import InputError
from giteki_protocols.files.losses import load_loss
from giteki_protocols.files.settings import (
    MAX_SETTINGS_BYTES,
    Dbm,
    Seconds,
    Settings,
    describe,
    parse_toml,
    unknown,
    validate,
)
from giteki_protocols.files.text import read_text
from giteki_protocols.links import LinkSettings
from giteki_protocols.links.settings import Baud

RADIO = "radio"
"""The name of the equipment under test, which no instrument may take."""


class Calibration(Settings):
    date: datetime.date | None = None
    due: datetime.date | None = None
    by: str | None = None


class InstrumentSettings(LinkSettings):
    address: str | None = None
    serial_number: str | None = Field(default=None, min_length=1, coerce_numbers_to_str=True)
    """No other unit is accepted, and discovery follows this one to a new address."""
    driver: str | None = None
    roles: list[str] | None = None
    timeout_s: Seconds = Field(default=5.0, gt=0, le=3600)
    max_input_dbm: Dbm | None = None
    calibration: Calibration = Calibration()
    options: dict[str, Any] = Field(default_factory=dict)


class RoomSensor(Settings):
    instrument: str
    temperature_query: str
    humidity_query: str


class AttendantSettings(Settings):
    address: str
    answers_prompts: bool = True


class DiscoverySettings(Settings):
    lan: StrictBool = True
    usb: StrictBool = True
    serial_ports: list[Annotated[str, Field(pattern=r"^[^\x00]+$")]] = Field(default_factory=list, max_length=64)
    """Patterns. No other serial port is ever probed."""
    bauds: list[Baud] = Field(default_factory=lambda: [9600, 115200], min_length=1, max_length=16)
    interfaces: list[str] = Field(default_factory=list)
    """Names or IPv4 addresses. With none, every interface but loopback."""
    timeout_s: Seconds = Field(default=2.0, gt=0, le=60)
    interval_s: Seconds = Field(default=10.0, ge=0.1)
    adopt: StrictBool = False
    """Whatever is found joins the bench for scripts to use, until it goes."""
    announce: StrictBool = False


class BenchSettings(Settings):
    name: str = "bench"
    instruments: dict[str, InstrumentSettings] = Field(default_factory=dict)
    paths: dict[str, PathSettings] = Field(default_factory=dict)
    room: RoomSensor | None = None
    attendant: AttendantSettings | None = None
    discovery: DiscoverySettings | None = None
    # These two are checked by the modules that use them.
    access: dict[str, Any] = Field(default_factory=dict)
    uncertainty: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class BenchFile:
    path: Path
    settings: BenchSettings
    rf_paths: dict[str, RfPath]


def load_bench_file(path: Path) -> BenchFile:
    settings = validate(BenchSettings, parse_toml(read_text(path, MAX_SETTINGS_BYTES), str(path)), str(path))
    if RADIO in settings.instruments:
        raise InputError(f"{path}: instruments.{RADIO}: that name is kept for the equipment under test")
    named = {"room.instrument": [settings.room.instrument]} if settings.room else {}
    for name, rf_path in settings.paths.items():
        named |= {f"paths.{name}.loss": list(rf_path.loss), f"paths.{name}.switches": list(rf_path.switches)}
    for field, names in named.items():
        for name in set(names) - settings.instruments.keys():
            raise InputError(f"{path}: {field}: {unknown('instrument', name, list(settings.instruments))}")
    return BenchFile(path, settings, {name: _rf_path(path, name, each) for name, each in settings.paths.items()})


def _rf_path(file: Path, name: str, settings: PathSettings) -> RfPath:
    losses = {}
    for instrument, written in settings.loss.items():
        try:
            losses[instrument] = load_loss(written, file.parent)
        except ValueError as error:
            cause = describe(error) if isinstance(error, ValidationError) else error
            raise InputError(f"{file}: paths.{name}.loss.{instrument}: {cause}") from None
    manual = settings.manual or not settings.switches
    return RfPath(name=name, losses=losses, manual=manual, **settings.model_dump(exclude={"loss", "manual"}))
