"""Runs a server on loopback from a config template."""

import re
import socket
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPResponse
from pathlib import Path

from bench import processes
from bench.errors import BenchError
from bench.processes import Command, Process
from bench.tokens import Request

HOST = "127.0.0.1"
TEMPLATES = Path(__file__).parent / "templates"
READY_SECONDS = 30
REPLY_SECONDS = 5

_ports_given: set[int] = set()


@dataclass(frozen=True)
class Server:
    name: str
    port: int
    process: Process
    log: Path
    internal_port: int | None = None

    def failure(self, problem: str) -> BenchError:
        """An error that carries the end of the log, since the log's folder is about to go."""
        tail = self.log.read_text(errors="replace").splitlines()[-20:]
        return BenchError("\n  | ".join([f"{self.name}: {problem}", *tail]))


def free_port() -> int:
    # The kernel may offer a port again until its server has bound it.
    while True:
        with socket.create_server((HOST, 0)) as probe:
            port: int = probe.getsockname()[1]
        if port not in _ports_given:
            _ports_given.add(port)
            return port


def render(template: str, destination: Path, values: Mapping[str, object]) -> Path:
    """Fills in each `{{name}}`. The usual `$name` means something to nginx and HAProxy."""
    text = (TEMPLATES / template).read_text()
    destination.write_text(re.sub(r"\{\{(\w+)\}\}", lambda name: str(values[name[1]]), text))
    return destination


def send(port: int, request: Request) -> tuple[HTTPResponse, bytes]:
    method, headers = request.parts()
    with closing(HTTPConnection(HOST, port, timeout=REPLY_SECONDS)) as connection:
        connection.request(method, request.path, request.form, headers)
        reply = connection.getresponse()
        return reply, reply.read()


def get(port: int, path: str, token: str | None = None) -> tuple[int, bytes]:
    """The status and body of one request."""
    reply, body = send(port, Request(path, token))
    return reply.status, body


@contextmanager
def serving(
    name: str,
    command: Command,
    *,
    folder: Path,
    core: int,
    port: int,
    readyz_port: int | None = None,
) -> Iterator[Server]:
    """Runs a server for the length of the block, which starts once it is ready."""
    log = folder / f"{name}.log"
    with (
        log.open("wb") as output,
        processes.started(command, folder=folder, output=output, core=core) as process,
    ):
        server = Server(name, port, process, log, readyz_port)
        deadline = time.monotonic() + READY_SECONDS
        while not _is_ready(port, readyz_port):
            if (status := process.popen.poll()) is not None:
                raise server.failure(f"exited with {status} before it was ready")
            if time.monotonic() > deadline:
                raise server.failure(f"not ready after {READY_SECONDS} s")
            time.sleep(0.05)
        yield server


def _is_ready(port: int, readyz_port: int | None) -> bool:
    with suppress(OSError, HTTPException):
        if readyz_port is not None:
            return get(readyz_port, "/readyz")[0] == HTTPStatus.OK
        get(port, "/")
        return True
    return False
