"""A webhook receiver that notes when each event arrives.

It runs as a process of its own, so that it never takes the GIL from code that is timing a request.
"""

import asyncio
import base64
import json
import os
import re
import secrets
import sys
import time
from asyncio import IncompleteReadError, StreamReader, StreamWriter
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bench import servers
from bench.servers import HOST, Server

POLL_SECONDS = 0.1
# Waiting fails once no event has arrived for this long.
SILENCE_SECONDS = 30

CONTENT_LENGTH = re.compile(rb"\r\ncontent-length: *(\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class Receiver:
    server: Server

    def collect(self, node: Server, event_type: str, consents: Collection[str]) -> dict[str, float]:
        """Waits for exactly one event for each consent, and returns their times by consent id.

        The times are those of `time.monotonic`, which is the same clock in every process.
        """
        self._wait_for(node, len(consents))
        arrivals = json.loads(servers.get(self.server.port, "/take")[1])

        times = {consent: at for kind, consent, at in arrivals if kind == event_type}
        missing = set(consents) - times.keys()
        if missing or len(arrivals) != len(consents):
            raise node.failure(
                f"{len(arrivals)} events arrived for {len(consents)} consents, "
                f"of which {len(missing)} had no `{event_type}`"
            )
        return times

    def _wait_for(self, node: Server, expected: int) -> None:
        arrived = 0
        deadline = time.monotonic() + SILENCE_SECONDS

        while (count := int(servers.get(self.server.port, "/count")[1])) < expected:
            if count > arrived:
                arrived = count
                deadline = time.monotonic() + SILENCE_SECONDS
            if time.monotonic() > deadline:
                raise node.failure(f"only {count} of {expected} events arrived")
            time.sleep(POLL_SECONDS)


@contextmanager
def start(workspace: Path, core: int) -> Iterator[Receiver]:
    """Receives for the length of the block, from the nodes that it starts with `events.yaml`."""
    port = servers.free_port()
    command = [sys.executable, "-m", "bench.receiver", str(port)]
    variables = {
        "BENCH_WEBHOOK_URL": f"http://{HOST}:{port}/hook",
        "BENCH_WEBHOOK_SECRET": f"whsec_{base64.b64encode(secrets.token_bytes()).decode()}",
    }

    with servers.serving("receiver", command, folder=workspace, core=core, port=port) as server:
        os.environ.update(variables)
        try:
            yield Receiver(server)
        finally:
            for name in variables:
                del os.environ[name]


class _Inbox:
    """Keeps what is posted. `GET /take` hands that over, and any other GET counts it."""

    def __init__(self) -> None:
        # The event's type, its consent's id, and the time.
        self._arrivals: list[tuple[str, str, float]] = []

    async def serve(self, port: int) -> None:
        server = await asyncio.start_server(self._serve_connection, HOST, port)
        await server.serve_forever()

    async def _serve_connection(self, reader: StreamReader, writer: StreamWriter) -> None:
        with closing(writer), suppress(IncompleteReadError, ConnectionError):
            while True:
                head = await reader.readuntil(b"\r\n\r\n")
                length = CONTENT_LENGTH.search(head)
                body = await reader.readexactly(int(length[1]) if length else 0)

                answer = self._answer(head, body)
                writer.write(
                    b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%b" % (len(answer), answer)
                )

    def _answer(self, head: bytes, body: bytes) -> bytes:
        if head.startswith(b"POST "):
            event = json.loads(body)
            self._arrivals.append((event["type"], event["data"]["id"], time.monotonic()))
            return b""

        if head.startswith(b"GET /take "):
            taken = json.dumps(self._arrivals)
            self._arrivals.clear()
            return taken.encode()

        return b"%d" % len(self._arrivals)


if __name__ == "__main__":
    asyncio.run(_Inbox().serve(int(sys.argv[1])))
