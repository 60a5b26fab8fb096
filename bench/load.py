"""Loads a server with wrk, and measures what that cost the server."""

import json
import subprocess
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from bench import processes
from bench.errors import BenchError
from bench.servers import HOST, REPLY_SECONDS, Server
from bench.tokens import Request

CONNECTIONS = 64
SCRIPT = Path(__file__).parent / "wrk.lua"
GRACE_SECONDS = 30
# Work that a server puts off, such as indexing its log, belongs to the requests that caused it.
SETTLE_SECONDS = 1.5


@dataclass(frozen=True)
class Sample:
    cpu_micros_per_request: float
    requests_per_second: float
    p99_millis: float


class Load:
    """Sends the given requests in turn, over and over, from one core."""

    def __init__(self, requests: Iterable[Request], workspace: Path, core: int) -> None:
        self._core = core
        self._file = workspace / f"requests-{id(self)}.txt"
        self._file.write_text("".join(f"{each.on_the_wire()}\f" for each in requests))

    def measure(self, server: Server, seconds: int) -> Sample:
        cpu_before = server.process.cpu_seconds()
        totals = self._run_wrk(server, seconds)
        time.sleep(SETTLE_SECONDS)
        cpu = server.process.cpu_seconds() - cpu_before
        if failures := [f"{name}: {count}" for name, count in totals.items() if _bad(name, count)]:
            raise server.failure(f"wrk saw failures ({', '.join(failures)})")
        if totals["requests"] == 0 or cpu <= 0:
            raise server.failure(f"{totals['requests']} requests in {cpu:g} CPU s is no measure")
        return Sample(
            cpu_micros_per_request=cpu * 1e6 / totals["requests"],
            requests_per_second=totals["requests"] * 1e6 / totals["micros"],
            p99_millis=totals["p99_micros"] / 1e3,
        )

    def _run_wrk(self, server: Server, seconds: int) -> dict[str, int]:
        command = [
            "wrk",
            "--threads=1",
            f"--connections={CONNECTIONS}",
            f"--duration={seconds}s",
            f"--timeout={REPLY_SECONDS}s",
            f"--script={SCRIPT}",
            f"http://{HOST}:{server.port}",
            "--",
            self._file.name,
        ]
        try:
            printed = processes.run(
                command,
                folder=self._file.parent,
                output=subprocess.PIPE,
                timeout=seconds + GRACE_SECONDS,
                core=self._core,
            )
        except BenchError as error:
            raise server.failure(str(error)) from error
        try:
            totals: dict[str, int] = json.loads(printed.rstrip().rpartition("\n")[2])
        except ValueError:
            raise BenchError(f"wrk printed no totals:\n{printed}") from None
        return totals


def _bad(name: str, count: int) -> bool:
    return name.startswith("failed_") and count > 0
