"""What is fuzzed. Each target gives its good inputs and its parser, which may raise `GitekiError` and nothing else."""

import contextlib
import dataclasses
import functools
import io
import zipfile

import numpy as np

from giteki_daemon.daemon import Daemon
from giteki_methods.loading import load_campaign
from giteki_methods.plan import make_plan
from giteki_protocols import rpc
from giteki_protocols.address import parse_address
from giteki_protocols.errors import GitekiError, InputError, LinkError
from giteki_protocols.files.losses import load_loss
from giteki_protocols.files.text import decode_text
from giteki_protocols.files.traces import read_trace
from giteki_protocols.links import make_link
from giteki_protocols.quantities import parse_quantity
from giteki_protocols.scpi import ReplyBuffer, decode_reply, parse_number
from giteki_reports.export import export_run, fetch_run
from giteki_reports.verify import verify
from giteki_sim.scenarios import scenarios
from tests.benches import registry, simulated
from tests.fuzz import seeds

TARGETS = {}


def target(make):
    TARGETS[make.__name__] = make
    return make


@contextlib.contextmanager
def _refusing_with(error):
    try:
        yield
    except error as refusal:
        raise InputError(str(refusal)) from None


def _pieces(data, count):
    size = len(data) // count + 1
    return [data[start : start + size] for start in range(0, len(data), size)]


def _written(file, data):
    file.write_bytes(data)
    return file


@functools.cache
def _bench_of(standard):
    """The files of a simulated bench, and its fittings for planning. Nothing is connected to afterwards."""
    with simulated(standard, declared_purpose="design") as bench:
        files = bench.equipment.read_bytes(), (bench.folder / "bench.toml").read_bytes()
        return *files, bench.daemon.bench.fittings()


def _plan(text, plugins, standard=None):
    campaign = load_campaign(text, "equipment.toml", plugins)
    make_plan(campaign, _bench_of(standard or campaign.equipment.standard)[2])


def _messages(make_decoder):
    def parse(data):
        decoder = make_decoder()
        for piece in _pieces(data, 3):
            assert all(message[0] in (0, 1, 2) for message in decoder.feed(piece))

    return seeds.MESSAGES, parse


@target
def requests(folder):
    return _messages(rpc.RequestDecoder)


@target
def responses(folder):
    return _messages(lambda: rpc.Decoder(rpc.MAX_RESPONSE_BYTES))


@target
def scpi(folder):
    def first_reply(take, pieces):
        buffer = ReplyBuffer()
        for piece in pieces:
            buffer.feed(piece)
            try:
                if (reply := take(buffer)) is not None:
                    return reply
            except LinkError:
                return "refused"
        return None

    def parse(data):
        for take in (ReplyBuffer.take_block, ReplyBuffer.take_line):
            whole = first_reply(take, [data])
            assert whole == first_reply(take, _pieces(data, 50)), "the reply depends on how it arrives"
        with contextlib.suppress(LinkError):
            parse_number(decode_reply(data))

    return seeds.REPLIES, parse


@target
def typed(folder):
    def parse(data):
        text = data.decode(errors="replace")
        for unit in ("Hz", "dBm", "s", "°C"):
            with contextlib.suppress(ValueError):
                assert np.isfinite(parse_quantity(text, unit))
        with contextlib.suppress(GitekiError):
            parse_address(text or "x")
        with contextlib.suppress(GitekiError):
            make_link(text, 1.0)  # It connects only when it is first used.

    return seeds.TYPED, parse


@target
def traces(folder):
    def parse(data):
        trace = read_trace(_written(folder / "trace", data))
        assert len(trace.x) == len(trace.levels_db) and np.isfinite([trace.x, trace.levels_db]).all()

    return seeds.TRACES, parse


@target
def workbooks(folder):
    with zipfile.ZipFile(io.BytesIO(seeds.workbook())) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet, read = "xl/worksheets/sheet1.xml", traces(folder)[1]

    def parse(data):
        with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
            for name, content in (members | {sheet: data}).items():
                archive.writestr(name, content)
        read(data if data.startswith(b"PK") else zipped.getvalue())

    return [members[sheet], seeds.workbook()], parse


@target
def losses(folder):
    def parse(data):
        with _refusing_with(ValueError):
            table = load_loss(_written(folder / "loss.txt", data).name, folder)
        assert np.isfinite([table.frequencies_hz, table.losses_db]).all()

    return seeds.LOSSES, parse


@target
def benches(folder):
    def parse(data):
        Daemon(_written(folder / "bench.toml", data), folder, registry())  # It is not opened, so it connects nowhere.

    return [_bench_of(standard)[1] for standard in ("active950", max(scenarios()))], parse


@target
def equipment(folder):
    def parse(data):
        with _refusing_with(ValueError):
            text = decode_text(data)
        _plan(text, registry())

    return [_bench_of(standard)[0] for standard in scenarios()], parse


@target
def standards(folder):
    """Its inputs start with a comment that names the standard whose file they replace."""
    installed = registry().standards

    def parse(data):
        if (name := data.partition(b"\n")[0][1:].decode(errors="replace")) in scenarios():
            files = installed | {name: _written(folder / f"{name}.toml", data)}
            _plan(_bench_of(name)[0].decode(), dataclasses.replace(registry(), standards=files), name)

    return [f"#{name}\n".encode() + installed[name].read_bytes() for name in scenarios() if _bench_of(name)], parse


@target
def evidence(folder):
    """Its inputs start with a line that names the exported file which they replace."""
    with simulated() as bench:
        export_run(fetch_run(bench.client.call, bench.run("frequency", "obw")["id"]), folder / "run")
    files = {str(file.relative_to(folder)).encode(): file for file in (folder / "run").rglob("*.json")}

    def parse(data):
        name, _, content = data.partition(b"\n")
        if file := files.get(name):
            original = file.read_bytes()
            try:
                _written(file, content)
                assert bool(verify(folder / "run", registry()).problems) == (content != original)
            finally:
                file.write_bytes(original)

    return [name + b"\n" + file.read_bytes() for name, file in sorted(files.items())], parse
