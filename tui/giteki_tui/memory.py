"""The little that the console remembers for its user. Losing it loses nothing else."""

import contextlib
import os
from pathlib import Path
from typing import Literal, Self

import platformdirs
from pydantic import BaseModel, ValidationError

from giteki_tui.language import Language

_MOST_KEPT = 200


def memory_file() -> Path:
    return platformdirs.user_state_path("giteki", appauthor=False) / "console.json"


class Memory(BaseModel):
    format: Literal[1] = 1
    language: Language | None = None
    addresses: list[str] = []
    commands: list[str] = []
    """Typed at the SCPI prompt, oldest first."""

    @classmethod
    def load(cls) -> Self:
        try:
            return cls.model_validate_json(memory_file().read_bytes())
        except (OSError, ValidationError):
            return cls()

    def remember(self, kept: list[str], newest: str) -> None:
        kept[:] = [*(each for each in kept if each != newest), newest][-_MOST_KEPT:]
        self.save()

    def save(self) -> None:
        file = memory_file()
        draft = file.with_suffix(f".{os.getpid()}")
        with contextlib.suppress(OSError):
            file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            draft.write_text(self.model_dump_json(indent=1), encoding="utf-8")
            draft.replace(file)
