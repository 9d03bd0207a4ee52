"""Japanese, help, the palette and the mouse."""

import ast
import string
from pathlib import Path

import pytest
from rich.cells import cell_len

import giteki_tui
from giteki_tui.japanese import JAPANESE
from tests.benches import simulated
from tests.tui.seat import LARGE, SMALL, seated

# Where each call takes a phrase.
PHRASE_AT = {"tr": 0, "Binding": 2, "Table": 0, "Plot": 0, "field": 0, "RunSummary": 0, "Choice": 0, "Confirmation": 0}


def test_every_phrase_has_its_japanese_with_the_same_blanks():
    phrases = set()
    for file in Path(giteki_tui.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and (at := PHRASE_AT.get(getattr(node.func, "id", ""))) is not None:
                phrases.update(each.value for each in node.args[at : at + 1] if isinstance(each, ast.Constant))
    assert len(phrases) > 100 and phrases - JAPANESE.keys() == set()
    for pair in JAPANESE.items():
        english, japanese = ({name for _, name, _, _ in string.Formatter().parse(each) if name} for each in pair)
        assert english == japanese, pair


@pytest.mark.parametrize("size", [SMALL, LARGE])
async def test_japanese_keeps_its_columns(size):
    with simulated(frequency_error_ppm=25) as bench:
        bench.run("declaration", "frequency", "obw")
        async with seated(bench.address, size=size) as seat:
            await seat.click("日本語")
            rows = [await seat.see(*words) for words in (("周波数の偏差", "✗ 否"), ("占有周波数帯幅", "✓ 良"))]
            assert cell_len(rows[0].split("✗")[0]) == cell_len(rows[1].split("✓")[0])
            for tab, words in (
                ("波形", "スペクトル"),
                ("測定器", "較正期限"),
                ("履歴", "1 件中"),
                ("ヘルプ", "全画面共通"),
            ):
                await seat.click(tab)
                await seat.see(words if size == LARGE or tab != "波形" else "直前の判定")
                assert {cell_len(line) for line in seat.lines} == {size[0]}
                assert seat.lines[0].startswith(" active950") and "全停止" in seat.lines[0]
        async with seated(bench.address, language=None) as seat:
            await seat.see("試験 1")


async def test_help_the_palette_and_a_tiny_terminal():
    with simulated() as bench:
        bench.run("obw")
        async with seated(bench.address) as seat:
            await seat.press("question_mark")
            await seat.see("F12", "Stop everything")
            await seat.press("end")
            await seat.see("! INVALID", "cannot pass")
            await seat.press("escape", "ctrl+p")
            await seat.see("Export  (e)")
            await seat.type("histo")
            await seat.lose("Export  (e)")
            await seat.see("History  (F5)")
            await seat.press("enter")
            await seat.see("1 of 1")
            await seat.pilot.resize_terminal(20, 6)
            await seat.press("f2", "f3", "f4")
            await seat.pilot.resize_terminal(*SMALL)
            await seat.see("N9030B")
