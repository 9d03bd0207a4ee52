"""Small good inputs, in the shapes that instruments and people write."""

import io

import numpy as np
import openpyxl

from giteki_protocols import rpc

MESSAGES = [
    rpc.pack([0, 1, "instrument.query", ["sa", "*IDN?"]]) + rpc.pack([2, "ping", []]),
    rpc.pack([0, 2, "instrument.call", ["sa", "sweep", {"center_hz": 9.5e8, "points": [1, None, True, b"x"]}]]),
    rpc.pack([1, 3, None, {"levels_dbm": np.zeros(4, "f4"), "x": np.ones(2)}]),
]
REPLIES = [b"#18abc\ndefg\n", b"#212\0\0\0\0\r\n\r\n#14a\r\n", b"+9.542E+08;1\r\n-1.5\n", b"#0abcd\n", b"\n9.91E37\n"]
TYPED = [
    each.encode()
    for each in (
        *("954.2 MHz", "１０ ｍＷ", "-1,5 dBm", "1 234.5 us", "-20 °C", "unix:/run/x", "tcp:[::1]:7950"),
        *(
            "TCPIP::127.0.0.1::5025::SOCKET",
            "TCPIP0::127.0.0.1::hislip0,4880::INSTR",
            "ASRL3::INSTR",
            "GPIB0::18::INSTR",
        ),
    )
]


def _rows(template):
    return "".join(template.format(n=n, hz=950_000_000 + n * 1000, db=-50.5 + n) + "\n" for n in range(6))


TRACES = [
    each.encode()
    for each in (
        "Frequency (Hz),Level (dBm)\n" + _rows("{hz},{db}"),
        "測定結果\n周波数 [MHz]\tレベル [mW]\n" + _rows("{hz}\t{n}"),
        "Trace\nNumber of Points,6\nRBW,1000\nStop Freq,950005000\nDetector,Peak\n"
        + "X Axis Units,Hz\nY Axis Units,dBm\nDATA\n"
        + _rows("{hz},{db}"),
        "Type;FSV\nRBW;1000;Hz\nx-Unit;Hz\ny-Unit;dBm\nTrace 1:;;\nDetector;RMS\nValues;6;\n" + _rows("{hz};{db};{db}"),
        "# Begin TRACE A Setup\nUNITS=0\nUI_DATA_POINTS=6\n# Setup Done\n# Begin TRACE A Data\n"
        + _rows("P_{n}={db} , {hz} MHz"),
    )
]
LOSSES = [
    each.encode()
    for each in (
        "Frequency (Hz);Loss (dB)\n" + _rows("{hz};{n},5"),
        "Freq MHz  Antenna Factor dB/m\n" + _rows("{hz} {n}"),
        "! cable\n# HZ S DB R 50\n" + _rows("{hz} -30 0 {db} 0 {db} 0 -30 0"),
        "[Version] 2.0\n# HZ S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Number of Frequencies] 6\n"
        + _rows("{hz} 0 0 0.5 0 0.5 0 0 0").join(["[Network Data]\n", "[End]\n"]),
        "Amplitude Correction\nFrequency Unit,Hz\nAntenna Unit,None\nFrequency Interpolation,Log\n" + _rows("{hz},{n}"),
        "[Tx]\nFreq (Hz),Loss\n" + _rows("{hz},{n}") + "[Rx]\nFreq (Hz),Loss\n" + _rows("{hz},{n}"),
    )
]


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [["Frequency (Hz)", "Level (dBm)"], *([9.5e8 + n * 1e3, n - 50.5] for n in range(6))]:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()
