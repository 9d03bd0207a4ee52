"""The SQLite file itself: its schema, its checks and its backup."""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from giteki_protocols import rpc
from giteki_protocols.errors import InputError, StoreError

FILE_NAME = "giteki.sqlite"
STORE_FORMAT = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (id INTEGER PRIMARY KEY AUTOINCREMENT, listing BLOB NOT NULL, header BLOB NOT NULL);
CREATE TABLE steps (
    run INTEGER NOT NULL REFERENCES runs, key TEXT NOT NULL, results BLOB NOT NULL, record BLOB NOT NULL,
    UNIQUE (run, key)
);
CREATE TABLE notes (topic TEXT NOT NULL, key TEXT NOT NULL, value BLOB NOT NULL, PRIMARY KEY (topic, key));
PRAGMA user_version = {STORE_FORMAT};
COMMIT;
"""
_CHECKSUM_BYTES = 4


class _Damaged(Exception):
    pass


def seal(value: Any) -> bytes:
    """With a checksum, because SQLite does not notice a changed byte inside a value."""
    packed = rpc.pack(value)
    return zlib.crc32(packed).to_bytes(_CHECKSUM_BYTES) + packed


def unseal(sealed: object) -> Any:
    return rpc.unpack(_checked(sealed))


def _checked(sealed: object) -> bytes:
    if isinstance(sealed, bytes) and len(sealed) > _CHECKSUM_BYTES:
        packed = sealed[_CHECKSUM_BYTES:]
        if zlib.crc32(packed) == int.from_bytes(sealed[:_CHECKSUM_BYTES]):
            return packed
    raise _Damaged("a record fails its checksum")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns what goes wrong with the file into a `StoreError` that says what to do."""
    try:
        yield
    except OSError as error:
        raise StoreError(f"{error.filename or path}: {error.strerror}") from None
    except (sqlite3.Error, _Damaged, UnicodeDecodeError) as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            cause = f"the disk is full or failing ({error}); what was stored before is intact"
        elif code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or not isinstance(error, sqlite3.Error):
            cause = f"the database is damaged ({error}); restore a backup, or choose another folder with --data"
        else:
            cause = str(error)
        raise StoreError(f"{path}: {cause}") from None


def open_database(path: Path) -> sqlite3.Connection:
    """Nothing is written to a file that fails its checks."""
    database = sqlite3.connect(path)
    try:
        is_new = _check(database, path)
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
        if is_new:
            database.executescript(_SCHEMA)
    except BaseException:
        database.close()
        raise
    return database


def _check(database: sqlite3.Connection, path: Path) -> bool:
    """True if it is empty."""
    (found,) = database.execute("PRAGMA user_version").fetchone()
    if found > STORE_FORMAT:
        raise StoreError(f"{path}: written in format {found} by a newer Giteki; this one reads {STORE_FORMAT}")
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if (tables or found) and not (found and tables >= {"runs", "steps", "notes"}):
        raise StoreError(f"{path}: this is not a Giteki database")
    (finding,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if finding != "ok":
        raise _Damaged(finding.splitlines()[-1])
    return not tables


def _check_records(database: sqlite3.Connection) -> None:
    for query in ("SELECT listing, header FROM runs", "SELECT results, record FROM steps", "SELECT value FROM notes"):
        for row in database.execute(query):
            for sealed in row:
                _checked(sealed)


def back_up(folder: Path, target: Path) -> int:
    """Copy the database as it stands at one moment, even while a daemon writes. Returns how many runs it holds."""
    source, partial = folder / FILE_NAME, target.with_name(f"{target.name}.{os.getpid()}.partial")
    if not source.is_file():
        raise InputError(f"{folder} holds no {FILE_NAME}: name the daemon's folder with --data")
    if target.exists():
        raise InputError(f"{target} exists already, and a backup replaces nothing")
    if not target.parent.is_dir():
        raise InputError(f"{target.parent}: there is no such folder")
    try:
        with explained(source), closing(sqlite3.connect(source)) as database:
            _check(database, source)
            with explained(target), closing(sqlite3.connect(partial)) as copy:
                database.backup(copy)
                (runs,) = copy.execute("SELECT count(*) FROM runs").fetchone()
                copy.execute("PRAGMA journal_mode = DELETE")  # One file, readable even from a read-only disk.
                with explained(source):
                    _check_records(copy)
        with explained(target):
            partial.rename(target)
    finally:
        partial.unlink(missing_ok=True)
    return int(runs)
