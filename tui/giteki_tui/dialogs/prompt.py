"""A question from the run."""

import time
from collections.abc import Set
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Button, Input, Static

from giteki import GitekiError
from giteki_plugins.roles.operator import Answer, Prompt
from giteki_protocols.quantities import format_quantity
from giteki_tui.cells import GOOD, line
from giteki_tui.dialogs.base import Dialog, buttons, label
from giteki_tui.language import language, localised, tr

SETTLING_S = 0.7


class PromptDialog(Dialog[None]):
    AUTO_FOCUS = "Input, #done"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "say(True)", "Yes"),
        Binding("n", "say(False)", "No"),
        Binding("escape", "close", "Later"),
        Binding("f7", "app.language", "日本語"),
    ]

    def __init__(self, asked: dict[str, Any], attachment: int) -> None:
        super().__init__(tr("The run needs you"))
        self.prompt_id, self._attachment = asked["id"], attachment
        self._prompt = Prompt.model_validate(asked)
        self._deaf_until_s = time.monotonic() + SETTLING_S
        self._sending = False

    def body(self) -> ComposeResult:
        prompt = self._prompt
        yield VerticalScroll(label(localised(dict(prompt), "text")), classes="message", can_focus=False)
        if prompt.kind in ("number", "text"):
            yield Input(placeholder=self._hint(), max_length=1000)
        yield label(classes="problem")
        yield buttons(
            *{"confirm": [("done", "Done")], "yes-no": [("yes", "Yes"), ("no", "No")]}.get(
                prompt.kind, [("send", "Send")]
            )
        )

    def _hint(self) -> str:
        prompt = self._prompt
        if prompt.kind == "text":
            return tr("Type your answer")
        ends = ((sign, end) for sign, end in (("≥", prompt.low), ("≤", prompt.high)) if end is not None)
        kind = tr("A number in {unit}", unit=prompt.unit) if prompt.unit else tr("A number")
        return line(", ".join([kind, *(f"{sign} {format_quantity(end, prompt.unit)}" for sign, end in ends)])).plain

    def show(self, changed: Set[str]) -> None:
        still_open = any(each["id"] == self.prompt_id for each in self.feed.open_items("prompts"))
        if not still_open or self.feed.attachment != self._attachment:
            self.close()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "say" or self._prompt.kind == "yes-no"

    @property
    def listening(self) -> bool:
        return time.monotonic() >= self._deaf_until_s

    def on_key(self) -> None:
        """Keys meant for the screen below must not confirm that a cable was moved, so typing has to stop first."""
        if not self.listening and not self.query(Input):
            self._deaf_until_s = time.monotonic() + SETTLING_S

    def _checked(self, typed: str) -> Answer | None:
        try:
            answer = self._prompt.check(typed)
        except ValueError as error:
            self.complain(error if language() == "en" and typed else self._hint())
            return None
        understood = format_quantity(answer, self._prompt.unit) if isinstance(answer, float) else ""
        self.query_one(".problem", Static).update(line(f"✓ {understood}", GOOD))
        return answer

    def on_input_changed(self, event: Input.Changed) -> None:
        event.input.set_class(self._checked(event.value) is None, "-invalid")

    def on_input_submitted(self) -> None:
        typed = self.query_one(Input).value
        if self._checked(typed) is not None:
            self.action_say(typed)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.id == "send":
            self.on_input_submitted()
        else:
            self.action_say(event.button.id != "no")

    def action_say(self, answer: Answer) -> None:
        if self.listening and not self._sending:
            self._sending = True
            self.console.attempt(self._send, answer)

    async def _send(self, answer: Answer) -> None:
        try:
            await self.feed.call("prompt.answer", self.prompt_id, answer)
        except GitekiError as error:
            self._sending = False
            self.complain(error)
