"""Knows what may be on, even across a crash, and raises an alarm for whatever cannot be switched off."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from typing import Any

from giteki_daemon.bench import Bench
from giteki_daemon.config import RADIO, InstrumentSettings
from giteki_daemon.instrument import Instrument
from giteki_daemon.leases import Leases
from giteki_daemon.safety import describe_unsafe, make_safe
from giteki_daemon.store import Store
from giteki_plugins.drivers.radio_control import RadioControl
from giteki_protocols.errors import GitekiError, InputError, StoreError

log = logging.getLogger(__name__)
_HAZARDS, _ALARMS = "hazards", "alarms"
_RETRY_S = 1.0


class Guard:
    def __init__(self, bench: Bench, store: Store, leases: Leases, changed: Callable[[], None]) -> None:
        self._bench, self._store, self._leases, self._changed = bench, store, leases, changed
        self.alarms: dict[str, dict[str, Any]] = {}
        """At most one for each instrument."""
        self.radio_supply = ""
        """The name of what powers the radio under test."""
        self._last_id = 0
        self._unsafe: dict[str, Instrument] = {}
        """What is tried again until it is confirmed off."""
        self._retrying: asyncio.Task[None] | None = None

    async def open(self, failures: dict[str, str]) -> None:
        """Settle what the last daemon left on. Each reachable instrument has been tried, with these failures."""
        self.alarms = {alarm["instrument"]: alarm for alarm in await self._store.notes(_ALARMS)}
        self._last_id = max((alarm["id"] for alarm in self.alarms.values()), default=0)
        instruments, entries = self._bench.instruments, await self._store.notes(_HAZARDS)
        confirmed = {name for name, each in instruments.items() if each.link and each.online and name not in failures}
        for entry in entries:
            name, instrument = entry["name"], instruments.get(entry["name"])
            if name in confirmed or (name == RADIO and await self._stop_radio(entry, entry["supply"] in confirmed)):
                await self._try_to_save(_HAZARDS, name, None)
            elif instrument and instrument.link:
                await instrument.driver.context.note_hazard(entry["hazard"])
                failures.setdefault(name, f"it was on when the daemon last ended, and {instrument.problem}")
            else:
                failures[name] = "it was on when the daemon last ended: switch it off by hand"
        self._bench.hazard_listeners.append(self._journal)
        self._unsafe = {name: instruments[name] for name in failures.keys() & instruments if instruments[name].link}
        await self._raise_alarms(failures)

    async def _stop_radio(self, entry: dict[str, Any], unpowered: bool) -> bool:
        """Even with its supply off it is told to stop, in case it draws power from its control cable."""
        if not entry["settings"]["address"]:
            return unpowered
        try:
            settings = InstrumentSettings.model_construct(**entry["settings"])
            radio = Instrument(RADIO, settings, self._bench.services, "the hazard journal")
        except GitekiError:
            return unpowered
        if isinstance(radio.driver, RadioControl):
            radio.driver.maybe_on = True
            radio.driver.safe_within_s = 0.5 if unpowered else radio.driver.safe_within_s
        stopped = not await make_safe([radio])
        await radio.driver.close()
        return stopped or unpowered

    async def _journal(self, instrument: Instrument) -> None:
        name = instrument.name
        if not instrument.hazard:
            await self._try_to_save(_HAZARDS, name, None)
            return
        entry: dict[str, Any] = {"name": name, "hazard": instrument.hazard}
        if name == RADIO:  # The bench file does not know it.
            settings = instrument.settings.model_dump(include={"address", "driver", "timeout_s", "options"})
            entry |= {"settings": settings, "supply": self.radio_supply}
        try:
            await self._store.save_note(_HAZARDS, name, entry)
        except StoreError:
            await instrument.driver.context.note_hazard(None)  # Its driver now switches nothing on.
            raise

    async def _try_to_save(self, topic: str, key: str, value: Any) -> None:
        """A full disk must not stand in the way of switching off, or of an alarm."""
        try:
            await self._store.save_note(topic, key, value)
        except StoreError as error:
            log.warning("%s", error)

    async def make_safe(self, instruments: Iterable[Instrument], *, hazards_only: bool = False) -> dict[str, str]:
        """Returns the failures. Each raises an alarm, or with `hazards_only` each that is known to have been on."""
        named = {each.name: each for each in instruments}
        failures = await make_safe(named.values())
        alarming = {name: cause for name, cause in failures.items() if named[name].hazard or not hazards_only}
        for name, instrument in named.items():
            if name in alarming and instrument.link:
                self._unsafe[name] = instrument
            elif name not in failures:
                await self._confirm(name)
        await self._raise_alarms(alarming)
        return failures

    async def _raise_alarms(self, failures: dict[str, str]) -> None:
        for name, cause in failures.items():
            # A new number, so that acknowledging the earlier alarm cannot clear this one unseen.
            self._last_id += 1
            text = describe_unsafe({name: cause})
            log.error("alarm: %s", text)
            await self._save_alarm({"id": self._last_id, "instrument": name, "text": text})
        if self._unsafe and (not self._retrying or self._retrying.done()):
            self._retrying = asyncio.create_task(self._keep_trying())

    async def _save_alarm(self, alarm: dict[str, Any]) -> None:
        self.alarms[alarm["instrument"]] = alarm
        self._changed()
        await self._try_to_save(_ALARMS, alarm["instrument"], alarm)

    async def _confirm(self, name: str) -> None:
        if await self._give_up_on(name) and (alarm := self.alarms.get(name)):
            log.warning("%s has now been confirmed safe", name)
            await self._save_alarm(alarm | {"text": f"{alarm['text']} (it has since been confirmed safe)"})

    async def _give_up_on(self, name: str) -> bool:
        instrument = self._unsafe.pop(name, None)
        if instrument and name == RADIO:
            await instrument.driver.close()
        return instrument is not None

    async def _keep_trying(self) -> None:
        """A cable that is plugged back in is enough to get its instrument switched off."""
        while self._unsafe:
            await asyncio.sleep(_RETRY_S)
            free = {name: each for name, each in self._unsafe.items() if not self._leases.holder_of(name)}
            for name in free.keys() - await make_safe(free.values()):
                await self._confirm(name)

    async def acknowledge(self, alarm_id: int | None, who: str) -> list[int]:
        """One alarm, or all. Whoever does so vouches for what the daemon cannot reach by itself."""
        alarms = [alarm for alarm in self.alarms.values() if alarm_id in (None, alarm["id"])]
        if not alarms:
            raise InputError("there is no alarm" + ("" if alarm_id is None else f" {alarm_id}"))
        for alarm in alarms:
            name = alarm["instrument"]
            log.warning("%s acknowledged the alarm: %s", who, alarm["text"])
            self.alarms.pop(name, None)
            await self._try_to_save(_ALARMS, name, None)
            instrument = self._bench.instruments.get(name)
            if not (instrument and instrument.link) and not self._leases.holder_of(name):
                await self._give_up_on(name)
                self._bench.hazards.pop(name, None)
                await self._try_to_save(_HAZARDS, name, None)
                if instrument:
                    await instrument.driver.context.note_hazard(None)
        self._changed()
        return [alarm["id"] for alarm in alarms]

    async def close(self) -> None:
        if self._retrying:
            self._retrying.cancel()
            await asyncio.wait([self._retrying])
        await self._give_up_on(RADIO)
