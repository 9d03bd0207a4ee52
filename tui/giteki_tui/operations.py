"""What the operator can do from more than one place."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from giteki import GitekiError
from giteki_tui.dialogs.base import Choice, Confirmation
from giteki_tui.language import tr

if TYPE_CHECKING:
    from giteki_tui.app import ConsoleApp


async def stop(console: "ConsoleApp") -> None:
    """It asks nothing first. Anything short of a confirmed stop stays on the screen until it is read."""
    console.tell(tr("Stopping everything…"))
    try:
        unsafe = [f"{name}: {cause}" for name, cause in (await console.feed.stop_bench()).items()]
    except GitekiError as error:
        unsafe = [str(error)]
    console.clear_notifications()
    if not unsafe:
        console.tell(tr("Stopped. Everything is off."))
        return
    console.bell()
    text = "\n".join([tr("The bench may still be on. Check it, and switch it off by hand."), "", *unsafe])
    await console.ask(Choice("NOT confirmed safe", text, [("close", "Close")], grave=True))


async def abort(console: "ConsoleApp", run_id: int) -> None:
    text = tr("Abort run {id}? Its finished steps are kept, and it cannot pass unless it is resumed.", id=run_id)
    if await console.ask(Confirmation("Abort", text)) == "yes":
        await console.feed.call("run.abort", run_id)


async def resume(console: "ConsoleApp", run_id: int) -> None:
    await console.feed.call("run.resume", run_id)
    console.action_page("run")


async def acknowledge(console: "ConsoleApp", alarm: Mapping[str, Any]) -> None:
    text = f"{alarm['text']}\n\n{tr('Have you checked the instrument, and made it safe?')}"
    if await console.ask(Confirmation("ALARM", text, grave=True)) == "yes":
        await console.feed.call("alarm.acknowledge", alarm["id"])
