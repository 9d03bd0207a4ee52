import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from giteki import InputError, ProtocolError
from giteki_protocols import rpc, scpi
from giteki_protocols.files.text import decode_text
from giteki_protocols.quantities import parse_quantity, printable


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("954.2 MHz", "Hz", 954.2e6),
        ("1,895.616MHz", "Hz", 1895.616e6),
        ("128 µs", "s", 128e-6),
        ("1 h", "s", 3600),
        ("10 mW", "dBm", 10),
        ("−７５ ｄＢｍ", "dBm", -75),
        ("3,3 V", "V", 3.3),
        ("0,125 V", "V", 0.125),
        ("25 ℃", "°C", 25),
    ],
)
def test_quantities(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value)


@pytest.mark.parametrize("text", ["1,250 mW", "10 MW", "0 mW", "10", "1e999 W", "nan dBm", "1.2.3 W", True])
def test_doubtful_quantities_are_refused(text):
    with pytest.raises(ValueError):
        parse_quantity(text, "dBm")


@given(st.text(alphabet="0123456789.,e+- mWdB", max_size=12))
def test_a_quantity_is_finite_or_refused(text):
    try:
        assert math.isfinite(parse_quantity(text, "dBm"))
    except ValueError as error:
        assert str(error)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_text_as_windows_saves_it(encoding):
    assert decode_text("名前 = 1\r\n".encode(encoding)) == "名前 = 1\n"


@given(st.binary(max_size=300), st.integers(1, 40))
def test_a_block_survives_any_payload_and_any_split(payload, piece):
    stream, replies, found = b"#3%03d" % len(payload) + payload + b"\r\nnext\n", scpi.ReplyBuffer(), []
    for start in range(0, len(stream), piece):
        replies.feed(stream[start : start + piece])
        if not found and (block := replies.take_block()) is not None:
            found.append(block)
    assert (found, replies.take_line()) == ([payload], b"next")


def test_scpi_special_numbers():
    assert math.isnan(scpi.parse_number("+9.91000000E+037"))
    assert scpi.parse_number("-9.9E37") == -math.inf


def test_text_cannot_become_a_command():
    assert printable("a\x1b[2Jb") == r"a\x1b[2Jb"
    with pytest.raises(InputError):
        scpi.encode_command("*IDN?\nOUTP ON", b"\n")


def test_arrays_cross_the_wire():
    levels = np.array([1.5, -2], np.float32)
    ((*_, found),) = rpc.Decoder(100).feed(rpc.pack([1, 7, None, levels]))
    assert (found.dtype, found.tolist()) == (np.float32, [1.5, -2])


@pytest.mark.parametrize("data", [b"\xc1", rpc.pack([0, 1]), rpc.pack([[], 1, 2]), rpc.pack("x" * 200)])
def test_bad_frames_are_refused(data):
    with pytest.raises(ProtocolError):
        list(rpc.Decoder(100).feed(data))
