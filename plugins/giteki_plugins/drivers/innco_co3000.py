"""An Innco CO3000 controller with a turntable and an antenna mast. It answers every command."""

from pydantic import Field

from giteki_plugins.driver import Driver, Identity
from giteki_plugins.roles.positioner import Polarisation, Positioner, require_position
from giteki_protocols.errors import InputError, InstrumentError, InstrumentTimeout, LinkError
from giteki_protocols.files.settings import Metres, Settings

_STARTING_S, _POLL_S, _MOVING_S, _STOPPING_S = 0.6, 0.5, 240.0, 4.0
_TOLERANCE = 1.0
"""In degrees or centimetres."""


class InncoOptions(Settings):
    table: str = Field(default="DT1", pattern=r"^[A-Z]{2}\d$")
    mast: str = Field(default="MA1", pattern=r"^[A-Z]{2}\d$")
    radio_height_m: Metres = Field(default=1.5, gt=0)
    """The mast's reading at which the antenna is level with the radio."""


class InncoCo3000(Driver, Positioner):
    name = "innco-co3000"
    models = r"innco[^,]*,CO3000"
    Options = InncoOptions
    safe_within_s = 10.0
    _sent: tuple[float | None, float | None, str | None] = (None, None, None)

    @property
    def options(self) -> InncoOptions:
        options: InncoOptions = self.context.options
        return options

    async def identify(self) -> Identity:
        model, serial, firmware, *_ = [*(await self.link.query("*IDN?")).split("/"), "", ""]
        return Identity(maker="Innco", model=model.strip(), serial=serial.strip(), firmware=firmware.strip())

    async def open(self) -> None:
        fitted = [name.strip() for name in (await self._ask("*OPT?")).split(",")]
        for name in {self.options.table, self.options.mast} - set(fitted):
            raise InstrumentError(f"{self.context.name} has no {name}, only {', '.join(sorted(set(fitted) - {'0'}))}")
        self._speeds = {}
        for name in (self.options.mast, self.options.table):
            await self._ask(f"LD {name} DV")
            self._speeds[name] = max(await self._number("NSP"), 0.1)
        self.degrees_per_s = self._speeds[self.options.table]
        self._limits_deg = await self._number("CL"), await self._number("WL")

    def forget(self) -> None:
        self._sent = (None, None, None)

    async def move(self, azimuth_deg: float, rise_m: float, polarisation: Polarisation) -> None:
        require_position(azimuth_deg, rise_m, polarisation)
        low_deg, high_deg = self._limits_deg
        reachable_deg = [each for turns in (0, -1, 1) if low_deg <= (each := azimuth_deg + 360 * turns) <= high_deg]
        if not reachable_deg:
            raise InputError(f"{self.context.name} turns from {low_deg:g}° to {high_deg:g}°, not to {azimuth_deg:g}°")
        wanted = round(reachable_deg[0], 1), round(100 * (self.options.radio_height_m + rise_m), 1), polarisation
        if wanted == (before := self._sent):
            return
        self.forget()
        await self.context.note_hazard("motion")
        if wanted[0] != before[0]:
            await self._go(self.options.table, wanted[0], "DG", before[0])
        if wanted[1] != before[1]:
            await self._go(self.options.mast, wanted[1], "CM", before[1])
        if polarisation != before[2]:
            await self._ask(f"LD {self.options.mast} DV")
            if await self._number("P?") != (vertical := polarisation == "vertical"):
                await self._complete("PV" if vertical else "PH", 0.0, "P?", vertical, 0.0)
        self._sent, self.azimuth_deg = wanted, azimuth_deg

    async def _go(self, device: str, target: float, unit: str, start: float | None) -> None:
        await self._ask(f"LD {device} DV")
        distance = abs(target - (await self._number("CP") if start is None else start))
        await self._complete(f"LD {target:.1f} {unit} NP GO", distance / self._speeds[device], "CP", target, _TOLERANCE)

    async def _complete(self, command: str, expected_s: float, query: str, wanted: float, tolerance: float) -> None:
        await self._ask(command)
        # The motor starts a moment after the command, and reads as idle until then.
        await self.clock.sleep(_STARTING_S + min(expected_s, _MOVING_S))
        for _ in range(round(_MOVING_S / _POLL_S)):
            if await self._at_rest():
                break
            await self.clock.sleep(_POLL_S)
        else:
            raise InstrumentTimeout(f"{self.context.name} is still moving {_MOVING_S:g} s after {command!r}")
        if not abs((found := await self._number(query)) - wanted) <= tolerance:
            raise InstrumentError(f"{self.context.name} stopped at {found:g} after {command!r}")

    async def _at_rest(self) -> bool:
        return await self._number("BU") == 0

    async def _ask(self, command: str) -> str:
        reply = (await self.link.query(command)).strip()
        if reply.replace(" ", "").startswith("E-"):
            raise InstrumentError(f"{self.context.name} answered {command!r} with {reply!r:.80}")
        return reply

    async def _number(self, query: str) -> float:
        reply = await self._ask(query)
        try:
            return float(reply)
        except ValueError:
            raise LinkError(f"{self.context.name} answered {query} with {reply!r:.80}") from None

    async def make_safe(self) -> None:
        self.forget()
        await self._ask("ST")
        for device in (self.options.table, self.options.mast):
            await self._ask(f"LD {device} DV")
            if not await self.clock.wait_until(self._at_rest, expected_s=0.0, timeout_s=_STOPPING_S):
                raise InstrumentError(f"{self.context.name}: {device} is still moving after a stop")
        await self.context.note_hazard(None)
