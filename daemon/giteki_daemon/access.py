"""Who may attach over TCP: the bench file's `[access]` table."""

import asyncio
import hashlib
import hmac
import json
import logging
import secrets
import ssl
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import MAX_SETTINGS_BYTES, Seconds, Settings, parse_toml, validate
from giteki_protocols.files.text import decode_text, read_bytes, read_text

log = logging.getLogger(__name__)


class Token(Settings):
    sha256: str = Field(pattern=r"^[0-9a-fA-F]{64}$")
    """Only the digest is kept, so that a bench file can be copied and archived."""
    role: Literal["operate", "watch"] = "operate"
    may_stop: bool = True
    """For a watcher."""


class AccessSettings(Settings):
    certificate: str | None = None
    key: str | None = None
    silence_s: Seconds = Field(default=30.0, ge=0.5, le=3600)
    tokens: dict[str, Token] = Field(default_factory=dict)
    scpi_ports: dict[str, Annotated[int, Field(ge=0, lt=2**16)]] = Field(default_factory=dict)


def new_token() -> str:
    return secrets.token_hex(24)


def digest(token: str) -> str:
    return hashlib.sha256(token.strip().encode()).hexdigest()


def load_access(bench_file: Path) -> AccessSettings:
    table = parse_toml(read_text(bench_file, MAX_SETTINGS_BYTES), str(bench_file)).get("access", {})
    return validate(AccessSettings, table, str(bench_file), "access")


def add_token(bench_file: Path, name: str, role: str) -> str:
    """The table is appended, so that all else in the file keeps its bytes."""
    if name in load_access(bench_file).tokens:
        raise InputError(f"{bench_file}: access.tokens: {name!r} has a token; delete its table to make another")
    token, before = new_token(), read_bytes(bench_file, MAX_SETTINGS_BYTES)
    table = f'\n[access.tokens.{json.dumps(name, ensure_ascii=False)}]\nsha256 = "{digest(token)}"\nrole = "{role}"\n'
    wanted = decode_text(before) + table
    try:
        parse_toml(wanted, str(bench_file))
        # The file's own encoding is whichever reads back right.
        typed = table.replace("\n", "\r\n") if b"\r" in before else table
        encoded = (typed.encode(each, "replace") for each in ("utf-8", "cp932", "utf-16-le", "utf-16-be"))
        added = next(each for each in encoded if decode_text(before + each) == wanted)
    except (InputError, StopIteration):
        raise InputError(f"{bench_file}: cannot add to it; save it as UTF-8, with no inline access table") from None
    try:
        with bench_file.open("ab") as file:
            file.write(added)
    except OSError as error:
        raise InputError(f"{bench_file}: {error.strerror}") from None
    return token


class Access:
    def __init__(self, bench_file: Path) -> None:
        self.bench_file = bench_file
        self._stamp = self._file_stamp()
        self.settings = load_access(bench_file)
        self._tokens = self.settings.tokens
        self.own_token = new_token()
        """For the daemon's own user, on a system that has no private sockets."""
        self._own = Token(sha256=digest(self.own_token))

    def find(self, token: str) -> tuple[str, Token] | None:
        """With its name, which is empty for the daemon's own user."""
        offered, known = digest(token), [*self._tokens.items(), ("", self._own)]
        return next(((name, each) for name, each in known if hmac.compare_digest(offered, each.sha256.lower())), None)

    def still_admits(self, token: Token) -> bool:
        return token is self._own or token in self._tokens.values()

    async def refresh(self) -> None:
        """Tokens follow the file, so that adding or withdrawing one interrupts no run."""
        stamp = await asyncio.to_thread(self._file_stamp)
        if stamp in (None, self._stamp):
            return
        try:
            tokens = (await asyncio.to_thread(load_access, self.bench_file)).tokens
        except InputError as error:
            log.warning("the tokens stay as they were: %s", error)
            tokens = self._tokens
        if stamp == await asyncio.to_thread(self._file_stamp):
            self._tokens, self._stamp = tokens, stamp

    def _file_stamp(self) -> tuple[int, int] | None:
        """None while the file is missing or empty, as it is for a moment when an editor saves it."""
        try:
            found = self.bench_file.stat()
        except OSError:
            return None
        return (found.st_mtime_ns, found.st_size) if found.st_size else None

    def tls(self) -> ssl.SSLContext:
        settings, folder = self.settings, self.bench_file.parent
        if not settings.certificate:
            raise InputError(f"{self.bench_file}: access.certificate: this is required for TLS, and so beyond loopback")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        files = [folder / name for name in (settings.certificate, settings.key or settings.certificate)]
        try:
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(files[0], files[1], password="")
        except OSError as error:
            cause = "they must be a PEM pair with no password" if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(f"{self.bench_file}: access: certificate {files[0]}, key {files[1]}: {cause}") from None
        return context
