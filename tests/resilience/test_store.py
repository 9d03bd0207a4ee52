"""A full disk, a damaged database, a second daemon, a backup and a jumping clock."""

import contextlib
import logging
import resource
import shutil
import signal
import sqlite3
import time

import pytest

from giteki import GitekiError
from giteki_daemon import logfile
from giteki_daemon.database import FILE_NAME, back_up
from giteki_protocols.errors import InputError, StoreError
from tests.benches import edited, eventually, giteki
from tests.resilience.labs import laboratory

JUMPING_CLOCK = """
import datetime, itertools, time
jumps_s, real = itertools.cycle([7200, -86400, 0]), time.time
time.time = lambda: real() + next(jumps_s)

class Jumping(datetime.datetime):
    @classmethod
    def now(cls, zone=None):
        return cls.fromtimestamp(time.time(), zone)

datetime.datetime = Jumping
"""
HANGING_DISK = """
import pathlib, time
from giteki_daemon.store import Store
flag, commit = pathlib.Path("{flag}"), Store._commit

def hanging(*arguments):
    while flag.exists():
        flag.with_suffix(".began").touch()
        time.sleep(0.05)
    commit(*arguments)

Store._commit = hanging
"""


def limit_files(lab, most_bytes):
    """The system then refuses the daemon's writes, as on a full disk."""
    resource.prlimit(lab.pid, resource.RLIMIT_FSIZE, (most_bytes, resource.RLIM_INFINITY))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux limits another process")
@pytest.mark.parametrize("restarts", [False, True])
def test_a_full_disk_ends_the_run_safe_and_loses_no_finished_step(restarts):
    with laboratory() as lab:
        with lab.caught_with({"sg", "radio"}, "frequency", "carrier-sense") as run:
            limit_files(lab, 0)
        result = run.wait(60)
        assert (result["state"], len(result["results"]), lab.left_on()) == ("faulted", 1, set())
        assert "the disk is full or failing" in result["message"]
        for refused in (lambda: lab.run("frequency"), lambda: lab.client["sg"].generate(frequency_hz=1e9, level_dbm=0)):
            with pytest.raises(GitekiError, match="the disk is full"):
                refused()
        assert (lab.left_on(), lab.client.stop()) == (set(), {})
        if restarts:
            lab.restart()
        else:
            limit_files(lab, resource.RLIM_INFINITY)
        resumed = lab.client.resume().wait(120)
        assert (resumed["verdict"], resumed["results"][0]) == ("pass", result["results"][0])


def test_a_disk_that_hangs_holds_up_neither_clients_nor_a_stop():
    with laboratory(start=False) as lab:
        lab.prelude = HANGING_DISK.format(flag=(flag := lab.folder / "hang"))
        assert lab.start()
        with lab.caught_with({"sg", "radio"}, "carrier-sense") as run:
            flag.touch()
        eventually(flag.with_suffix(".began").exists)
        assert lab.client.status()["run"]["state"] == "running"
        assert (lab.client.stop(), lab.left_on(), lab.client.status()["alarms"]) == ({}, set(), [])
        flag.unlink()
        assert run.wait(60)["state"] == "aborted"


def newer(file):
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA user_version = 99")


def foreign(file):
    file.unlink()
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.execute("CREATE TABLE customers (name)")


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (newer, "written in format 99 by a newer Giteki"),
        (foreign, "not a Giteki database"),
        (lambda file: file.write_bytes(b"not a database\n" * 999), "damaged"),
        (lambda file: file.write_bytes(file.read_bytes()[:-9000]), "damaged"),
        (lambda file: file.write_bytes(file.read_bytes()[:4096].ljust(file.stat().st_size, b"\xff")), "damaged"),
    ],
)
def test_a_database_that_cannot_be_used_is_explained_and_untouched_and_the_bench_is_made_safe(spoil, told):
    with laboratory() as lab:
        lab.run("frequency").wait(60)
        lab.end(signal.SIGTERM)
        spoil(file := lab.data / FILE_NAME)
        spoilt = file.read_bytes()
        lab.simulator.instruments["sg"].on = True
        assert (lab.start(), lab.exit_status, lab.left_on()) == (False, 3, set())
        assert (lab.stderr.count("\n"), f"{file}: " in lab.stderr, told in lab.stderr) == (1, True, True)
        assert file.read_bytes() == spoilt


def test_one_changed_byte_in_a_result_is_noticed(tmp_path):
    with laboratory(frequency_error_ppm=30) as lab:
        lab.run("frequency").wait(60)
        lab.end(signal.SIGTERM)
        file = lab.data / FILE_NAME
        file.write_bytes(file.read_bytes().replace(b"verdict\xa4fail\xa4note", b"verdict\xa4pass\xa4note"))
        assert lab.start()
        with pytest.raises(StoreError, match="fails its checksum"):
            lab.client.call("run.result", 1)
        with pytest.raises(StoreError, match="fails its checksum"):
            back_up(lab.data, tmp_path / "copy")
    assert list(tmp_path.iterdir()) == []


def test_a_second_daemon_on_the_same_data_touches_nothing():
    with laboratory() as lab:
        with lab.caught_with({"radio", "psu"}, "frequency") as run:
            second = giteki("serve", lab.bench, "--data", lab.data, "--listen", f"{lab.address}2")
            assert (second.returncode, "in use by another daemon" in second.stderr) == (2, True)
            assert lab.left_on() == {"radio", "psu"}
        assert run.wait(60)["verdict"] == "pass"


def test_a_backup_taken_during_a_run_restores_and_resumes(tmp_path):
    with laboratory() as lab:
        with lab.caught_with({"sg"}, "frequency", "carrier-sense") as run:
            assert "holds 1 run" in giteki("backup", tmp_path / "copy", "--data", lab.data).stdout
        first = run.wait(120)
        with pytest.raises(InputError, match="replaces nothing"):
            back_up(lab.data, tmp_path / "copy")
        lab.end()
        lab.data = tmp_path / "restored"
        lab.data.mkdir()
        shutil.copy(tmp_path / "copy", lab.data / FILE_NAME)
        assert lab.start()
        again = lab.client.resume().wait(120)
    assert (first["verdict"], again["verdict"], again["results"][0]) == ("pass", "pass", first["results"][0])


def test_durations_ignore_a_wall_clock_that_jumps():
    with laboratory(speed=1, start=False) as lab:
        with edited(lab.bench) as bench:
            del bench["attendant"]  # The daemon then keeps time by itself, as on a real bench.
        lab.prelude = JUMPING_CLOCK
        assert lab.start(), lab.stderr
        began_s, run = time.monotonic(), lab.run("frequency")
        for answer in (23, 55):
            (prompt,) = eventually(lambda: lab.client.status()["prompts"])
            lab.client.answer(prompt["id"], answer)
        result = run.wait(60)
        took_s = time.monotonic() - began_s
    assert len({entry["time"][:13] for entry in result["journal"]} | {result["started"][:13], result["ended"][:13]}) > 1
    assert (result["verdict"], 1.0 < result["bench_time_s"] < took_s) == ("pass", True)  # It boots for a second.


def test_the_log_rotates_and_keeps_forged_lines_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(logfile, "MAX_LOG_BYTES", 1000)
    with logfile.logging_to(tmp_path):
        for number in range(200):
            logging.getLogger("giteki_daemon").info("line %d\n2026-01-01 INFO forged\x1b[2J", number)
    sizes = {file.name: file.stat().st_size for file in tmp_path.iterdir()}
    assert (len(sizes), max(sizes.values()) <= 1000) == (1 + logfile.OLD_LOGS, True)
    assert (tmp_path / "giteki.log").read_text().endswith("line 199\n    2026-01-01 INFO forged\\x1b[2J\n")
