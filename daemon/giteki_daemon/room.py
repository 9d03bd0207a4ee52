"""The room's temperature and humidity, which every method bounds."""

from giteki_daemon.bench import Bench
from giteki_plugins.roles.chamber import Chamber
from giteki_plugins.roles.operator import Prompt
from giteki_protocols.errors import BenchError, LinkError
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
        instrument = bench[sensor.instrument]
        await instrument.connect()
        if not instrument.online:
            raise LinkError(f"instrument {instrument.name} is unreachable: {instrument.problem}")
        async with instrument.transaction() as driver:
            queries = (sensor.temperature_query, sensor.humidity_query)
            readings = [parse_number(await driver.link.query(query)) for query in queries]
    else:
        readings = [float(await bench.services.operator.ask(prompt)) for prompt in _PROMPTS]
    return dict(zip(_NORMAL, readings, strict=True))


def require_normal(room: dict[str, float]) -> None:
    for name, (low, high, unit) in _NORMAL.items():
        if not low <= room[name] <= high:
            raise BenchError(f"the room is at {room[name]:g} {unit}, and the method needs {low:g} to {high:g} {unit}")


async def require_dry(bench: Bench) -> None:
    """A run that ended in the cold or the damp leaves a wet radio, which power would harm."""
    (low_celsius, high_celsius, _), (_, most_percent, _) = _NORMAL.values()
    for instrument in bench.instruments.values():
        if not (Chamber.role in instrument.roles and instrument.link and instrument.online):
            continue
        async with instrument.transaction() as chamber:
            assert isinstance(chamber, Chamber)
            climate = await chamber.read_climate()
        celsius, percent = climate.temperature_celsius, climate.humidity_percent
        if low_celsius <= celsius <= high_celsius and (percent or 0.0) <= most_percent:
            continue
        found = f"{celsius:.0f} °C" + ("" if percent is None else f", {percent:.0f} %RH")
        text = f"Chamber {instrument.name} is at {found}. Is the radio out of it, and dry?"
        text_ja = (
            f"試験槽 {instrument.name} は {found} です。受験機器が槽の外にあり、結露していないことを確認しましたか。"
        )
        if not await bench.services.operator.ask(Prompt(topic="dry", text=text, text_ja=text_ja, kind="yes-no")):
            raise BenchError(f"chamber {instrument.name} is at {found}, and the radio is not powered until it is dry")
