"""Times requests that are sent at a fixed rate, whether or not the earlier ones are answered.

wrk waits for each response before it sends again, so a long pause delays only a few of its
requests. Here it delays every request that falls into it, as it would for real callers.
"""

import asyncio
import time
from asyncio import StreamReader, StreamWriter
from collections.abc import Callable

from bench.contenders import ORIGIN_BODY
from bench.servers import HOST, Server
from bench.tokens import Request

REQUESTS_PER_SECOND = 200
TIMEOUT_SECONDS = 60


class _Caller:
    """Keeps its connections open, and opens another whenever all of them are busy."""

    def __init__(self, server: Server, request: Request) -> None:
        self._server = server
        self._request = request.on_the_wire().encode()
        self._idle: list[tuple[StreamReader, StreamWriter]] = []

    async def send_until(self, is_over: Callable[[], bool]) -> list[float]:
        start = time.monotonic()
        sent: list[asyncio.Task[float]] = []
        while not is_over():
            due = start + len(sent) / REQUESTS_PER_SECOND
            await asyncio.sleep(due - time.monotonic())
            sent.append(asyncio.create_task(self._time_one()))

        millis = await asyncio.wait_for(asyncio.gather(*sent), TIMEOUT_SECONDS)

        for _, writer in self._idle:
            writer.close()
        return millis

    async def _time_one(self) -> float:
        # The server closes a connection that has been idle for long.
        while self._idle and self._idle[-1][0].at_eof():
            self._idle.pop()[1].close()

        started = time.perf_counter()
        if self._idle:
            reader, writer = self._idle.pop()
        else:
            reader, writer = await asyncio.open_connection(HOST, self._server.port)

        writer.write(self._request)
        head = await reader.readuntil(b"\r\n\r\n")
        if not head.startswith(b"HTTP/1.1 200 "):
            raise self._server.failure(f"a timed request got {head.splitlines()[0]!r}")
        await reader.readuntil(ORIGIN_BODY)

        self._idle.append((reader, writer))
        return (time.perf_counter() - started) * 1000


def measure(server: Server, request: Request, seconds: int) -> list[float]:
    """The milliseconds that each request took, from its sending to the end of its response."""
    deadline = time.monotonic() + seconds
    return measure_until(server, request, lambda: time.monotonic() >= deadline)


def measure_until(server: Server, request: Request, is_over: Callable[[], bool]) -> list[float]:
    try:
        return asyncio.run(_Caller(server, request).send_until(is_over))
    except (OSError, EOFError) as error:
        raise server.failure(f"a timed request got no response: {error!r}") from error
