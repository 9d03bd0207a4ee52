"""TOML files checked against a model, with errors that name the file, field and cause."""

import difflib
import re
import tomllib
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from giteki_protocols.errors import InputError
from giteki_protocols.quantities import normalise, parse_quantity

MAX_SETTINGS_BYTES = 2**20
_LARGEST, _LARGEST_DB, _DEEPEST = 1e15, 400.0, 32
# A string need not be closed, or each of many opening quotes would be followed to the end.
_STRING_OR_WIDE = re.compile(
    r"""((?s:"{3}.*?(?:"{3}|\Z)|'{3}.*?(?:'{3}|\Z))|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*)|[^\x00-\x7f]+"""
)
_QUOTES = str.maketrans("“”", '""')
_UNIT_SUFFIX = re.compile(r"_(hz|s|dbm|db|dbi|v|a|m|ppm|percent|celsius|deg|bps)$")


def in_unit(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(_physical, unit=unit))


def _physical(written: object, unit: str) -> float:
    """Beyond these bounds nothing can be meant, and the arithmetic that follows would overflow."""
    value = parse_quantity(written, unit)
    least, most = (0.0, _LARGEST_DB) if unit.startswith("dB") else (1 / _LARGEST, _LARGEST)
    if value and not least <= abs(value) <= most:
        raise ValueError(f"{written!r:.40} is out of range")
    return value


Hertz = Annotated[float, in_unit("Hz")]
Seconds = Annotated[float, in_unit("s")]
Dbm = Annotated[float, in_unit("dBm")]
Decibels = Annotated[float, in_unit("dB")]
Dbi = Annotated[float, in_unit("dBi")]
Volts = Annotated[float, in_unit("V")]
Amperes = Annotated[float, in_unit("A")]
Metres = Annotated[float, in_unit("m")]
Ppm = Annotated[float, in_unit("ppm")]
Percent = Annotated[float, in_unit("%")]
Celsius = Annotated[float, in_unit("°C")]


class Settings(BaseModel):
    """A TOML table. The field `power_dbm` is the key `power`, since the value in the file carries its own unit."""

    model_config = ConfigDict(frozen=True, extra="forbid", alias_generator=lambda name: _UNIT_SUFFIX.sub("", name))

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise ValueError(unknown("key", key, known))
        return data


def unknown(what: str, name: str, known: list[str]) -> str:
    """Say that a name is unknown, and what was probably meant."""
    near = difflib.get_close_matches(name, known, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known)}" if known else "there are none"
    return f"unknown {what} {name!r:.80}; {hint}"


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    """Outside strings and comments, full-width spaces, signs and quotes count as their plain forms."""
    plain = _STRING_OR_WIDE.sub(lambda found: found[1] or normalise(f"|{found[0]}|")[1:-1].translate(_QUOTES), text)
    try:
        if any(key.count(".") > _DEEPEST for key in re.split(r"[=,\n]", _STRING_OR_WIDE.sub("", plain))):
            raise RecursionError  # The parser's time grows with the square of a key's length.
        _check_depth(tables := tomllib.loads(plain), _DEEPEST)
        return tables
    except RecursionError:
        raise InputError(f"{origin}: values are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = "; put a Windows path in single quotes" if "\\" in line else ""
        raise InputError(f"{origin}: not valid TOML: {error}{f': {line!r:.80}' if line else ''}{hint}") from None


def _check_depth(value: object, levels: int) -> None:
    """Dotted keys nest as deep as they like, and whoever walks the tables recurses."""
    if not levels:
        raise RecursionError
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _check_depth(each, levels - 1)


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], data: object, origin: str, *within: str) -> Model:
    """`within` names the table that holds the data, for messages."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{origin}: {describe(error, *within)}") from None


def describe(error: ValidationError, *within: str) -> str:
    first = error.errors()[0]
    field = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in (*within, *first["loc"]))
    if first["type"] == "value_error":
        cause = first["msg"].removeprefix("Value error, ")
    elif first["type"].startswith("missing"):
        cause = "this is required"
    else:
        cause = f"{first['msg'].replace('Input should', 'should')}, not {first['input']!r:.80}"
    return f"{field.lstrip('.')}: {cause}" if field else cause
