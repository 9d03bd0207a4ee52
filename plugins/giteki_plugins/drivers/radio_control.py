"""The radio under test, driven by the command templates of its equipment file, or by asking the operator."""

from giteki_plugins.driver import Driver
from giteki_plugins.radio_commands import Control, fill_template
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.radio import Conditions, Mode, Radio
from giteki_protocols.errors import InstrumentError, LinkError
from giteki_protocols.quantities import format_quantity

_REQUESTS = {
    Mode.OFF: ("Stop the radio transmitting", "送信を停止してください"),
    Mode.CARRIER: ("Make the radio send an unmodulated carrier", "無変調で送信してください"),
    Mode.MODULATED: ("Make the radio send the standard test signal", "標準符号化試験信号で変調して送信してください"),
    Mode.TRAFFIC: ("Run the radio normally, sending as often as it can", "通常動作で繰り返し送信してください"),
    Mode.RECEIVE: ("Make the radio receive only", "受信状態にしてください"),
}


class RadioControl(Driver, Radio):
    """A mode with no template is asked of the operator."""

    name = "radio"
    needs_address = False
    Options = Control
    maybe_on = False
    _known_breaks = 0
    """As of the last change of mode, since a radio that restarts hangs up before it is next spoken to."""

    @property
    def control(self) -> Control:
        control: Control = self.context.options
        return control

    async def open(self) -> None:
        # It has no power yet, so it is not contacted until its first mode.
        if self.context.link:
            self.link.terminator = self.control.terminator.encode()
        else:
            self.safe_within_s = 120.0

    async def set_mode(self, mode: str, conditions: Conditions) -> None:
        was_on = self.maybe_on
        await self._enter(mode, conditions)
        before, self._known_breaks = self._known_breaks, self._breaks()
        if was_on and before != self._known_breaks:
            raise LinkError("the link to the radio broke while it was in a test mode, so it may have restarted")

    async def _enter(self, mode: str, conditions: Conditions) -> None:
        if mode != Mode.OFF:
            await self.context.note_hazard("rf")
            self.maybe_on = True
        if mode in self.control.commands:
            for template in self.control.commands[mode]:
                await self._command(fill_template(template, conditions))
            await self.clock.sleep(self.control.settle_s)
        else:
            await self.context.operator.ask(_prompt(mode, conditions))
        if mode == Mode.OFF:
            self.maybe_on = False
            await self.context.note_hazard(None)

    def _breaks(self) -> int:
        return self.context.link.breaks if self.context.link else 0

    async def _command(self, text: str) -> None:
        if self.control.reply is None:
            await self.link.write(text)
        elif not (reply := await self.link.query(text)).startswith(self.control.reply):
            raise InstrumentError(f"the radio answered {text!r} with {reply!r:.80}, not {self.control.reply!r}")

    async def make_safe(self) -> None:
        if self.maybe_on:
            await self._enter(Mode.OFF, {})


def _prompt(mode: str, conditions: Conditions) -> Prompt:
    english, japanese = _REQUESTS.get(mode, (f"Put the radio in mode {mode}", f"{mode} モードにしてください"))
    shown = [
        format_quantity(float(value), "Hz") if key == "frequency_hz" else f"{key} {value}"
        for key, value in conditions.items()
        if key != "voltage_v" and mode != Mode.OFF
    ]
    suffix = f" ({', '.join(shown)})" if shown else ""
    details = {"mode": mode, **conditions}
    return Prompt(topic="radio-mode", text=f"{english}{suffix}.", text_ja=f"{japanese}{suffix}。", details=details)
