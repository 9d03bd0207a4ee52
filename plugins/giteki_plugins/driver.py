"""The base of every driver. A driver subclasses this and each role that it fills."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from pydantic import BaseModel

from giteki_plugins.roles.clock import Clock
from giteki_plugins.roles.operator import Operator
from giteki_protocols.files.settings import Settings
from giteki_protocols.links import Link

Hazard = Literal["rf", "power", "climate", "motion"]


class Identity(BaseModel):
    maker: str = ""
    model: str = ""
    serial: str = ""
    firmware: str = ""

    @classmethod
    def from_idn(cls, reply: str) -> "Identity":
        return cls(**dict(zip(cls.model_fields, (part.strip() for part in reply.split(",", 3)), strict=False)))


@dataclass
class Context:
    """What the bench gives a driver."""

    name: str
    link: Link | None
    clock: Clock
    operator: Operator
    options: Any
    """The instrument's `options` table, as the driver's `Options`."""
    note_hazard: Callable[[Hazard | None], Awaitable[None]]
    """Awaited before anything is switched on, and with None once it is confirmed off."""


class Driver:
    name: ClassVar[str]
    """What a bench file calls it."""
    models: ClassVar[str | None] = None
    """A pattern for "maker,model", by which it is chosen when a bench file names no driver."""
    needs_address: ClassVar[bool] = True
    safe_within_s = 5.0
    Options: ClassVar[type[Settings]] = Settings

    def __init__(self, context: Context) -> None:
        self.context = context
        self.identity = Identity()

    @property
    def link(self) -> Link:
        assert self.context.link is not None, f"{self.name} has no link"
        return self.context.link

    @property
    def clock(self) -> Clock:
        return self.context.clock

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return bool(cls.models and re.match(cls.models, f"{identity.maker},{identity.model}", re.IGNORECASE))

    async def identify(self) -> Identity:
        return Identity()

    async def open(self) -> None:
        """Learn what this unit can do. It switches nothing on."""

    def forget(self) -> None:
        """Someone else may have changed the instrument's settings."""

    async def make_safe(self) -> None:
        """See `Role.make_safe`."""

    async def close(self) -> None:
        if self.context.link:
            await self.context.link.close()
