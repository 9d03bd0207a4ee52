"""Path loss against frequency, and the ways that a bench file can give it."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from giteki_protocols.errors import InputError
from giteki_protocols.files.columns import Numbers
from giteki_protocols.files.loss_formats import Figures, LossFile, read_figures
from giteki_protocols.files.settings import describe
from giteki_protocols.files.sheets import ChoiceNeeded
from giteki_protocols.quantities import format_quantity, normalise, parse_quantity

_ROUNDING_HZ = 1.0
_LIGHT_M_PER_S = 299_792_458.0
_ISOTROPIC_FACTOR_DB = 10 * math.log10(4 * math.pi * 376.73 / 50)
_CURVE_STEP = 1.05  # Straight lines between such rows stay within 0.003 dB of 20 log f.
_LARGEST_DB = 400.0
_MOST_PARTS = 32
_FLAT = re.compile(r"[-+]?[\d.,]+\s*[a-zA-Z]{0,3}")
_FORMS = 'write rows, [["30 MHz", "20.1 dB"], ["6 GHz", "21.4 dB"]], or a chain, ["cable.s2p", "20 dB"]'


class OutsideTable(ValueError):
    """Loss is never extrapolated."""


class LossTable(BaseModel):
    """Loss is positive and gain negative. Between rows it is linear in dB."""

    model_config = ConfigDict(frozen=True)

    frequencies_hz: list[float]
    losses_db: list[float]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.frequencies_hz) < 2 or len(self.frequencies_hz) != len(self.losses_db):
            raise ValueError("a loss table needs at least two rows")
        if (np.diff(self.frequencies_hz) <= 0).any():
            raise ValueError("a loss table lists each frequency once")
        return self

    def covers(self, low_hz: float, high_hz: float) -> bool:
        return self.frequencies_hz[0] - _ROUNDING_HZ <= low_hz and high_hz <= self.frequencies_hz[-1] + _ROUNDING_HZ

    def over(self, frequencies_hz: ArrayLike) -> NDArray[np.float64]:
        wanted_hz = np.atleast_1d(np.asarray(frequencies_hz, dtype=float))
        for edge_hz in (wanted_hz.min(), wanted_hz.max()):
            if not self.covers(edge_hz, edge_hz):
                first, last = (format_quantity(self.frequencies_hz[index], "Hz") for index in (0, -1))
                raise OutsideTable(f"{format_quantity(edge_hz, 'Hz')} is outside the loss table ({first} to {last})")
        return np.asarray(np.interp(wanted_hz, self.frequencies_hz, self.losses_db))

    def at(self, frequency_hz: float) -> float:
        return float(self.over(frequency_hz)[0])

    def extremes_db(self, low_hz: float, high_hz: float) -> tuple[float, float]:
        losses_db = self.over([low_hz, high_hz, *(f for f in self.frequencies_hz if low_hz < f < high_hz)])
        return float(losses_db.min()), float(losses_db.max())


class _Part(NamedTuple):
    loss_db: Callable[[Numbers], Numbers | float]
    frequencies_hz: Numbers | None = None
    """Without them, it holds at any frequency."""
    curved: bool = False


def load_loss(
    written: Any, folder: Path, band_hz: tuple[float, float] | None = None, on_command_line: bool = False
) -> LossTable:
    """Rows, a file, or a chain of parts, over the range that all of them cover. Raises ValueError.

    `band_hz` is the range of a chain that has no table in it.
    """
    chain = written if isinstance(written, list) and not _is_rows(written) else [written]
    if not 0 < len(chain) <= _MOST_PARTS:
        raise ValueError(f"a chain has 1 to {_MOST_PARTS} parts")
    parts = [_part(each, folder, on_command_line) for each in chain]
    tables_hz = [part.frequencies_hz for part in parts if part.frequencies_hz is not None]
    if not tables_hz and not band_hz:
        raise ValueError(f"a flat loss says nothing of the frequencies that it holds for: {_FORMS}")
    tables_hz = tables_hz or [np.array(band_hz, float)]
    low_hz, high_hz = max(each[0] for each in tables_hz), min(each[-1] for each in tables_hz)
    if curved := any(part.curved for part in parts):
        low_hz = max(low_hz, 1.0)
    if low_hz >= high_hz:
        raise ValueError("its parts have no range of frequencies in common")
    if curved:
        tables_hz.append(np.geomspace(low_hz, high_hz, math.ceil(math.log(high_hz / low_hz, _CURVE_STEP)) + 1).round())
    frequencies_hz = np.unique(np.concatenate(tables_hz).clip(low_hz, high_hz))
    losses_db = sum((part.loss_db(frequencies_hz) for part in parts), np.zeros(len(frequencies_hz)))
    return LossTable(frequencies_hz=frequencies_hz.tolist(), losses_db=np.round(losses_db, 6).tolist())


def _is_rows(written: Any) -> bool:
    return (
        isinstance(written, list)
        and bool(written)
        and all(isinstance(row, list) and len(row) == 2 and not isinstance(row[0], list) for row in written)
    )


def _part(written: Any, folder: Path, on_command_line: bool) -> _Part:
    if _is_rows(written):
        rows = np.array(sorted((parse_quantity(hz, "Hz"), parse_quantity(loss, "dB")) for hz, loss in written))
        return _tabled(Figures(rows[:, 0], rows[:, 1], "loss"))
    if isinstance(written, dict) and written.keys() == {"gain"}:
        gain_db = parse_quantity(written["gain"], "dBi" if "dBi" in str(written["gain"]) else "dB")
        return _Part(lambda _: -gain_db)
    if isinstance(written, dict) and written.keys() == {"free_space"}:
        if (distance_m := parse_quantity(written["free_space"], "m")) <= 0:
            raise ValueError("free_space: the distance must be above zero")
        return _Part(lambda hz: 20 * np.log10(4 * math.pi * distance_m * hz / _LIGHT_M_PER_S), curved=True)
    if isinstance(written, int | float) or (isinstance(written, str) and _FLAT.fullmatch(normalise(written))):
        if (loss_db := parse_quantity(written, "dB")) < 0:
            raise ValueError(
                f'{written!r} could be a loss or a gain: write "{-loss_db:g} dB", or {{ gain = "{-loss_db:g} dB" }}'
            )
        return _Part(lambda _: loss_db)
    if not isinstance(written, str | dict):
        raise ValueError(_FORMS)
    return _from_file(written if isinstance(written, dict) else {"file": written}, folder, on_command_line)


def _from_file(written: dict[str, Any], folder: Path, on_command_line: bool) -> _Part:
    try:
        asked = LossFile.model_validate(written)
    except ValidationError as error:
        raise ValueError(describe(error)) from None
    path = folder / asked.file
    try:
        return _tabled(read_figures(path, asked))
    except ChoiceNeeded as choice:
        raise ValueError(f"{path}: {choice.advice(on_command_line)}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except InputError as error:
        raise ValueError(str(error)) from None


def _tabled(figures: Figures) -> _Part:
    rows_hz, values_db = figures.frequencies_hz, figures.values_db
    if len(rows_hz) < 2 or not np.all(np.diff(rows_hz) > 0):
        raise ValueError("a loss table needs at least two rows, and lists each frequency once")
    if not (rows_hz[0] >= 0 and rows_hz[-1] < 1e15 and np.all(np.abs(values_db) < _LARGEST_DB)):
        raise ValueError(f"a frequency is out of range, or a value is beyond ±{_LARGEST_DB:g} dB")

    def loss_db(hz: Numbers) -> Numbers:
        at, rows = (np.log(np.maximum(each, 1.0)) if figures.logarithmic else each for each in (hz, rows_hz))
        found_db = np.asarray(np.interp(at, rows, values_db))
        if figures.kind == "antenna-factor":  # As a gain over isotropic, into 50 Ω.
            return np.asarray(found_db - _ISOTROPIC_FACTOR_DB - 20 * np.log10(hz / _LIGHT_M_PER_S))
        return found_db if figures.kind == "loss" else -found_db

    return _Part(loss_db, rows_hz, figures.logarithmic or figures.kind == "antenna-factor")
