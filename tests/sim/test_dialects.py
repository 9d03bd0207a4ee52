"""SCPI's grammar, and each maker's quirks, on raw sockets."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from giteki_sim.scpi_syntax import ScpiError, header_pattern, parse_number, units_of
from tests.instruments import RACKS, bare, talking, transmit


def error(say):
    return int(say("SYST:ERR?").split(",")[0])


def read_block(say, query):
    say(query, answered=False)
    length = int(say.stream.read(int(say.stream.read(2)[1:])))
    payload = say.stream.read(length)
    say.stream.readline()
    return payload


@pytest.mark.parametrize("rack", RACKS)
def test_grammar_and_error_queue(rack):
    with bare(rack=rack) as simulator, talking(simulator, "sa") as say:
        say(":SENSe:FREQuency:CENTer 1.5 GHz;SPAN 20e3KHZ;*CLS;:bwid:res 100khz;VID .3MHZ")
        assert [float(each) for each in say("freq:cent?;span?;:BAND?;BAND:VID?").split(";")] == [1.5e9, 2e7, 1e5, 3e5]
        assert error(say) == 0
        refused = {"FREQU:CENT 1": -113, "FREQ:CENT": -109, "FREQ:CENT 1 S": -131, "INIT:CONT ?": -104}
        for line, code in (refused | {"FORM NONE": -224, "*RST 1": -108, "SWE:POIN 1e9": -222}).items():
            say(line, answered=False)
            assert (error(say), error(say)) == (code, 0), line
        say("NONSENSE;:FREQ:CENT 2e9")
        assert float(say("FREQ:CENT?")) == 1.5e9
        for _ in range(30):
            say("NONSENSE")
        assert [error(say) for _ in range(21)] == [-113] * 19 + [-350, 0]


def test_status_registers():
    with bare() as simulator, talking(simulator, "sa") as say:
        say("*CLS;*ESE 33;*SRE 32;:NONSENSE")
        assert [say("*STB?"), say("*ESR?"), say("*ESR?"), say("*CLS;*STB?")] == ["100", "32", "0", "0"]
        say("INIT:CONT OFF;:SWE:TIME 10;:STAT:OPER:ENAB 16;:INIT;*OPC")
        assert [say("STAT:OPER:COND?"), say("*STB?"), say("*ESR?")] == ["16", "128", "0"]
        assert say("*WAI;*ESR?;:STAT:OPER:COND?;EVEN?;EVEN?") == "1;0;16;0"
        simulator.devices["sa"].reboot()
        assert say("*ESR?;:INIT:CONT?") == "128;1"


@given(st.text(":;,*?\"'(@) .+-1eEAKHZ", max_size=60))
def test_any_line_is_parsed_or_refused(line):
    for header, arguments in units_of(line):
        assert header.startswith(":")
        for argument in arguments:
            try:
                assert isinstance(parse_number(argument, "HZ"), float)
            except ScpiError as refusal:
                assert refusal.code in (-104, -131)


@pytest.mark.parametrize(
    ("header", "matches"),
    [(":OUTP", True), (":OUTPUT1:STAT", True), (":OUTP:STATE", True), (":OUTPU", False), (":OUTP2", False)],
)
def test_long_and_short_forms_and_optional_nodes(header, matches):
    assert bool(header_pattern("OUTPut#[:STATe]").fullmatch(header)) == matches


@pytest.mark.parametrize(
    ("rack", "start", "query", "byte_order"),
    [
        ("keysight", "INIT", "TRAC? TRACE1", ">"),
        ("rohde-schwarz", "INIT", "TRAC? TRACE1", "<"),
        ("anritsu", "INIT:MODE:SING", "TRAC? TRAC1", ">"),
    ],
)
def test_each_maker_has_its_own_byte_order(rack, start, query, byte_order):
    with bare(rack=rack) as simulator, talking(simulator, "sa") as say:
        level_dbm = transmit(simulator)
        say(f"INIT:CONT OFF;:FREQ:CENT 954.2e6;SPAN 1e6;:FORM REAL,32;:{start};*WAI")
        assert np.frombuffer(read_block(say, query), f"{byte_order}f4").max() == pytest.approx(level_dbm, abs=0.2)


def test_rohde_schwarz_quirks():
    with bare(rack="rohde-schwarz") as simulator, talking(simulator, "sa") as say:
        assert say("SWE:POIN?;POIN? MAX;:DET?") == "691;32001;APE"
        assert say("DET RMS;:DISP:TRAC:MODE MAXH;:DET?") == "POS"
        assert say("BAND 2.2e3;:BAND?;:DISP:TRAC:Y:RLEV 20;:INP:ATT 12;ATT?;:DISP:TRAC:Y:RLEV?") == "2000;10;10"
        for line, code in {"TRIG:LEV:VID -40": -222, "TRIG:HOLD -1 ms": -222, "FORM:BORD SWAP": -113}.items():
            say(line)
            assert error(say) == code
        assert say("FREQ:SPAN 0;:SWE:TIME 0.01;:TRIG:HOLD -1 ms;HOLD?") == "-0.001"


def test_anritsu_quirks():
    with bare(rack="anritsu") as simulator, talking(simulator, "sa") as say:
        assert simulator.addresses["sg"] == simulator.addresses["sa"]
        assert say("SYST:LANG?") == "NAT"
        say("TRAC1:TYPE WRIT")
        assert error(say) == -113
        say("SYST:LANG SCPI")
        for line, code in {"TRAC1:TYPE MAXH": -224, "AVER:COUN 1": -222, "*OPT?": -113, "OUTP ON": -113}.items():
            say(line, answered=False)
            assert error(say) == code
        assert say("SWE:POIN 1500;POIN?;:BAND 2.5e3;BAND?;:TRIG:VID:LEV -40.4;LEV?") == "2001;3000;-40"
        assert say("INST SG;:POW 99;:OUTP ON;:OUTP?") == "1"
        assert (error(say), simulator.left_on()) == (-222, ["sg"])
        assert say("*RST;:OUTP?") == "0"


def test_power_meter_quirks():
    with bare(rack="anritsu") as simulator, talking(simulator, "pm") as say:
        assert say("CFFRQ A,954.2e6;CFFRQ? A") == "CFFRQ A,954200000"
        assert float(say("TR2 1", answered=True)) == pytest.approx(-24, abs=0.1)  # Its offset, until it is zeroed.
        say("SYST:ERR?", answered=False)
        assert say("*ESR?") == "32"
    with bare(rack="rohde-schwarz") as simulator, talking(simulator, "pm") as say:
        assert say("UNIT:POW?;:AVER:COUN 7;COUN?") == "W;8"


def test_a_period_shorter_than_the_width_is_fitted_by_keysight_and_refused_by_tektronix():
    with bare() as simulator, talking(simulator, "pg") as say:
        assert float(say("FUNC:PULS:PER 1;WIDT 0.5;PER 0.1;WIDT?")) < 0.1
    with bare(rack="anritsu") as simulator, talking(simulator, "pg") as say:
        assert float(say("PULS:PER 1;WIDT 0.5;PER 0.1;PER?")) == 1
        assert error(say) == -222
