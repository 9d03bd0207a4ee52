"""The `[control]` table of an equipment file: how to put the radio in each test mode."""

import re
import string
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from giteki_plugins.roles.radio import Conditions, Mode
from giteki_protocols.files.settings import Seconds, unknown
from giteki_protocols.links import LinkSettings

Templates = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
_NUMBER_FORMAT = re.compile(r"(\+?\d{0,2}(\.\d{1,2})?[dfgxX]?)")


class Control(LinkSettings):
    address: str | None = None
    timeout_s: Seconds = Field(default=2.0, gt=0)
    terminator: Literal["\n", "\r", "\r\n"] = "\n"
    reply: str | None = None
    """What the radio's answer to each command starts with. None if it never answers."""
    settle_s: Seconds = Field(default=0.05, ge=0)
    commands: dict[str, Templates] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.commands) != bool(self.address):
            raise ValueError("give both address and commands, or neither to be prompted")
        if self.commands and Mode.OFF not in self.commands:
            raise ValueError("commands needs 'off', so that the radio can be stopped with nobody there")
        for template in self.commands.get(Mode.OFF, []):
            fill_template(template, {})
        return self


def fill_template(template: str, conditions: Conditions) -> str:
    """Replace `{frequency_hz}`, `{frequency_mhz:.1f}` and the like. Raises ValueError."""
    values = dict(conditions)
    if "frequency_hz" in values:
        hertz = round(float(values["frequency_hz"]))
        values |= {"frequency_hz": hertz, "frequency_khz": round(hertz / 1e3), "frequency_mhz": hertz / 1e6}
    filled = ""
    for literal, name, number_format, _ in string.Formatter().parse(template):
        filled += literal
        if name is not None:
            if name not in values:
                raise ValueError(f"{template!r}: {unknown('placeholder', name, list(values))}")
            if not _NUMBER_FORMAT.fullmatch(number_format or ""):
                raise ValueError(f"{template!r}: {number_format!r} is not a number format such as .3f or 04d")
            filled += format(values[name], number_format or "")
    if not (filled.isascii() and filled.isprintable()):
        raise ValueError(f"{template!r}: a command is one line of printable ASCII; give several as a list")
    return filled
