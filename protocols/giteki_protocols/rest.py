"""An instrument's HTTP interface, with JSON replies."""

import asyncio
import json
import re
from typing import Any

from giteki_protocols.errors import InputError, InstrumentTimeout, LinkError

_SOCKET = re.compile(r"TCPIP\d*::(.+)::(\d+)::SOCKET", re.IGNORECASE)
_MAX_REPLY_BYTES = 2**20


class RestPort:
    def __init__(self, address: str, timeout_s: float, headers: dict[str, str]) -> None:
        self._address, self._timeout_s, self._headers = address, timeout_s, headers
        self._client: Any = None

    def _make_client(self) -> Any:
        import httpx

        found = _SOCKET.fullmatch(self._address)
        if not found:
            raise InputError(f"{self._address}: write an HTTP server's address as TCPIP::host::port::SOCKET")
        # Plain HTTP on the lab's own network: no proxy applies, and there are no certificates to load.
        url = f"http://{found[1]}:{found[2]}"
        return httpx.AsyncClient(base_url=url, headers=self._headers, trust_env=False, verify=False, timeout=None)

    async def request(self, method: str, path: str, timeout_s: float | None = None, **parameters: str) -> Any:
        import httpx

        self._client = self._client or self._make_client()
        body = bytearray()
        try:
            async with asyncio.timeout(timeout_s or self._timeout_s):
                async with self._client.stream(method, path, params=parameters) as response:
                    async for piece in response.aiter_bytes():
                        body += piece
                        if len(body) > _MAX_REPLY_BYTES:
                            raise LinkError(f"{self._address}: the reply to {path} is over {_MAX_REPLY_BYTES} bytes")
            return json.loads(body)
        except TimeoutError:
            raise InstrumentTimeout(f"{self._address}: no answer to {path}") from None
        except httpx.HTTPError as error:
            raise LinkError(f"{self._address}: {path}: {error}") from None
        except (ValueError, RecursionError):
            raise LinkError(f"{self._address}: the reply to {path} is not JSON: {bytes(body[:40])!r}") from None

    async def close(self) -> None:
        if self._client:
            client, self._client = self._client, None
            await client.aclose()
