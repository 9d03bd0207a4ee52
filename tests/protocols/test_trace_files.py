"""One small trace, written as each maker and each spreadsheet would."""

import io
import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from giteki_protocols.errors import InputError
from giteki_protocols.files.cells import readings
from giteki_protocols.files.traces import read_trace

POINTS = [(954.1, -60.5), (954.15, -31.25), (954.2, -10.0), (954.25, -33.75), (954.3, -61.5)]
DBUV = 10 * math.log10(50) + 90


def rows(form, points=POINTS):
    return "".join(
        form.format(n=n, mhz=mhz, hz=round(mhz * 1e6), dbm=dbm, dbuv=dbm + DBUV, mw=10 ** (dbm / 10)) + "\n"
        for n, (mhz, dbm) in enumerate(points)
    )


def wide(text):
    return "".join(chr(ord(c) + 0xFEE0) if "!" <= c <= "~" else c for c in text)


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


HEADING = "Frequency (MHz),Level (dBm)\n"
PLAIN = HEADING + rows("{mhz},{dbm}")
JAPANESE = "試験結果\n\n周波数［ＭＨｚ］,レベル（ｄＢｍ）\n" + rows("{mhz},{dbm}")
CELLS = [["Bench 2"], [], [None, "周波数 (MHz)", "Level (dBm)"], *([None, *point] for point in POINTS)]
KEYSIGHT = "Swept SA\nA.01.02,N9020B\n503 ,01\nNumber of Points,5\nRBW,3000\nTrace Math Offset,0,0\nX Axis Units,Hz\n"
X_SERIES = f"Trace\n{KEYSIGHT}Detector,Peak\nY Axis Units,dBuV\nDATA\n" + rows("{hz},{dbuv}")
ALL_TRACES = (
    f"AllTrace\n{KEYSIGHT}Detector,Normal,Peak,Sample\nTrace Name,Trace1,Trace2,Trace3\nY Axis Units,dBm\nDATA\n"
)
ROHDE = (
    "sep=;\nType;FSV-7;\nMode;ANALYZER;\nRBW;3000.000000;Hz\nx-Unit;Hz;\ny-Unit;dBµV;\nTRACE 1:\nTrace Mode;BLANK;\n"
)
ROHDE += "Trace;2;\nTrace Mode;MAX HOLD;\nDetector;MAX PEAK;\nValues;5;\n" + rows("{hz};{dbuv};")
ANRITSU = (
    "<ANRITSU>\n# Begin TRACE A Setup\nUNITS=0.000000\nUI_DATA_POINTS=5.000000\n# Setup Done\n# Begin TRACE A Data\n"
)
WITH_SETTINGS = {
    "x-series": X_SERIES,
    "x-series, filler traces": ALL_TRACES + rows("{hz},-1000,{dbm},-1000"),
    "rohde-schwarz": ROHDE.encode("latin-1"),
    "rohde-schwarz, decimal commas": ROHDE.replace(".", ","),
    "rohde-schwarz, auto peak": ROHDE.replace(rows("{hz};{dbuv};"), rows("{hz};{dbuv};-5;")),
    "notes above": "RBW: 3 kHz\nDetector: positive peak\n" + PLAIN,
}
FORMS = WITH_SETTINGS | {
    "esa": " 01/02/26 10:00:00,C:\\T.CSV\nSerial Number: ,X\0\nSpan: ,200000,Hz\nNum Points: ,0005\n\n\n"
    + ",Trace 1,Trace 2\nHz,dBm,dBm\n"
    + rows("{hz}.000, {dbm:.5e}, -2.14748e+03"),
    "handheld": (
        "File:,T.CSV\nSystem Parameter:,Default Unit:dBm/Hz/s\nStart Freq,954100000.0,Stop Freq,954300000.0\n"
        "Marker,Marker Trace,Mode,X Axis\n1,1,Normal,954.2 MHz\nTrace Data:(Unit:dBuV)\nFrequency(Hz),Trace1(VIEW),\n"
        + rows("{hz}.000000,{dbuv},")
    ).replace(",", "\0,"),
    "rigol": "Trace1,\nFreq,,Amp,,\n" + rows("   {hz},Hz,   {dbm}, dBm,"),
    "anritsu": ANRITSU + rows("P_{n}={dbm:f} , {mhz:f} MHz") + "\n# Data Done\n",
    "anritsu csv": ANRITSU.replace("=", ",") + rows("P_{n}, {dbm:f} , {mhz:f} , MHz") + "# Data Done\n",
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": "Centre frequency (MHz) Peak level (dBm)\n" + rows("{mhz} {dbm}"),
    "semicolons": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": HEADING + rows('"{mhz}","{dbm}"').replace(".", ","),
    "thousands": "freq_hz,level_dbm\n" + rows('"{hz:,}",{dbm}'),
    "units in cells": rows("{mhz} MHz,{dbm}dBm"),
    "milliwatts": "Frequency/Hz,Power [mW]\n" + rows("{hz},{mw!r}"),
    "index, swapped, limit": "No.,Level (dBm),Limit (dBm),Freq (MHz)\n" + rows("{n},{dbm},-{n},{mhz}"),
    "descending": HEADING + rows("{mhz},{dbm}", POINTS[::-1]),
    "blank rows and a footer": PLAIN.replace("\n", "\n,\n\n") + "Maximum,-10\nEnd of file\n",
    "full width": wide(PLAIN),
    "minus signs": PLAIN.replace("-", "−"),
    "old mac": PLAIN.replace("\n", "\r"),
    "workbook": workbook(Notes=[["nothing"]], Data=CELLS),
    **{name: JAPANESE.encode(name) for name in ("cp932", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
}


@pytest.fixture
def read(tmp_path):
    def read(content, **hints):
        path = tmp_path / "saved.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trace(path, **hints)

    return read


def assert_is_the_trace(trace):
    assert (trace.x_unit, trace.level_unit) == ("Hz", "dBm")
    assert trace.x.tolist() == [round(mhz * 1e6) for mhz, _ in POINTS]
    assert trace.levels_db.tolist() == pytest.approx([dbm for _, dbm in POINTS])


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_trace(read, form):
    assert_is_the_trace(trace := read(FORMS[form]))
    if form in WITH_SETTINGS:
        assert (trace.rbw_hz, trace.detector) == (3000, "peak")


@pytest.mark.parametrize(
    ("content", "option", "value"),
    [
        ("Frequency,Level (dBm)\n" + rows("{mhz},{dbm}"), "x_unit", "MHz"),
        (ALL_TRACES + rows("{hz},-{n},{dbm},-1000"), "trace", "2"),
        (workbook(First=CELLS[:-1], Second=CELLS), "sheet", "Second"),
    ],
    ids=["x_unit", "trace", "sheet"],
)
def test_what_is_open_is_asked_and_then_settled(read, content, option, value):
    with pytest.raises(InputError, match=f"saved.dat: .*give --{option.replace('_', '-')} .*{value}"):
        read(content)
    assert_is_the_trace(read(content, **{option: value}))


def test_a_number_that_could_be_thousands_is_not_guessed(read):
    content = "f (MHz);P (dBm)\n954,100;-60\n954,200;-10\n"
    with pytest.raises(InputError, match=r"'954,100' on line 2.*--decimal"):
        read(content)
    assert [read(content, decimal=mark).x[0] for mark in ("comma", "point")] == [954.1e6, 954100e6]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (X_SERIES.rsplit("\n", 2)[0], "4 points, and its header says 5"),
        (ROHDE.rsplit("\n", 2)[0], "4 points, and its header says 5"),
        (FORMS["anritsu"].partition("P_4")[0], "4 points, and its header says 5"),
        (FORMS["handheld"].rsplit("\n", 2)[0], "cut short"),
        (ROHDE.replace("ANALYZER;", "ANALYZER; SPURIOUS;"), "list of peaks"),
        (PLAIN.replace("-10.0", "n/a"), "line 4, column 2: 'n/a'"),
        (PLAIN.replace("-60.5", ""), "line 2, '954.1', is not a row of numbers"),
        (PLAIN.replace("954.1,", "n/a,"), "line 2, 'n/a, -60.5', is not a row of numbers"),
        (PLAIN.replace("-61.5", ""), "line 6, column 2"),
        (PLAIN.replace("954.3", ""), "line 6, column 1"),
        (PLAIN.replace("-10.0", "-1000"), "line 4: -1000 is no level"),
        (PLAIN.replace("954.25", "954.2"), "lines 4 and 5 have the same frequency"),
        (HEADING + rows("{mhz},{dbm}").replace(".", ","), "is a comma inside a number"),
        (PLAIN.replace(",", ";").replace("-31.25", "-31,25"), "mixes decimal points and commas"),
        (PLAIN.replace("(MHz)", "(x10 MHz)"), "--x-unit"),
        (PLAIN.replace("dBm", "mW"), "negative levels"),
        (ALL_TRACES + rows("{hz},-1000,-1000,-1000"), "no trace that was measured"),
        (FORMS["workbook"][:900], "not a workbook"),
        ("1,2\n" * 700_001, "over the limit"),
        ("", "no rows"),
    ],
    ids=lambda each: each if len(each) < 40 else "",
)
def test_a_damaged_file_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=f"saved.dat: .*{cause}"):
        read(content)


@pytest.mark.parametrize("hint", [{"unit": "dBuV"}, {"x_unit": "kHz"}])
def test_an_option_cannot_contradict_the_file(read, hint):
    with pytest.raises(InputError, match="the file says"):
        read(PLAIN, **hint)


def test_field_strength_is_not_taken_for_power(read):
    with pytest.raises(InputError, match="dbuv/m"):
        read(PLAIN.replace("dBm", "dBµV/m")).require_dbm()


@given(st.integers(-(10**12), 10**12), st.integers(1, 6), st.sampled_from(["", ",", " "]))
def test_a_number_reads_back_under_its_own_decimal_mark(digits, places, grouping):
    value = digits / 10**places
    written = f"{value:,.{places}f}".replace(",", grouping)
    assert readings(written)[0]["point"] == value
    assert readings(written.translate(str.maketrans(".,", ",.")))[0]["comma"] == value
