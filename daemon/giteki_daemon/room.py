"""The room's temperature and humidity, which every method bounds."""

from giteki_daemon.bench import Bench
from giteki_plugins.roles.operator import Prompt
from giteki_protocols.errors import BenchError
from giteki_protocols.scpi import parse_number

_NORMAL = {"temperature_celsius": (5.0, 35.0, "°C"), "humidity_percent": (45.0, 85.0, "%RH")}
_PROMPTS = (
    Prompt(
        topic="room-temperature",
        text="What is the room's temperature?",
        text_ja="室温を入力してください。",
        kind="number",
        unit="°C",
        low=-40,
        high=80,
    ),
    Prompt(
        topic="room-humidity",
        text="What is the room's relative humidity?",
        text_ja="室内の相対湿度を入力してください。",
        kind="number",
        unit="%",
        low=0,
        high=100,
    ),
)


async def read_room(bench: Bench) -> dict[str, float]:
    if sensor := bench.file.settings.room:
        async with bench[sensor.instrument].transaction() as driver:
            queries = (sensor.temperature_query, sensor.humidity_query)
            readings = [parse_number(await driver.link.query(query)) for query in queries]
    else:
        readings = [float(await bench.services.operator.ask(prompt)) for prompt in _PROMPTS]
    return dict(zip(_NORMAL, readings, strict=True))


def require_normal(room: dict[str, float]) -> None:
    for name, (low, high, unit) in _NORMAL.items():
        if not low <= room[name] <= high:
            raise BenchError(f"the room is at {room[name]:g} {unit}, and the method needs {low:g} to {high:g} {unit}")
