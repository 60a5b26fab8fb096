"""Starts, measures and stops process trees."""

import os
import shlex
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from bench.errors import BenchError

Command = Sequence[str | Path]

STOP_SECONDS = 5

# Fields of /proc/PID/stat, counted from the one after the program's name.
PARENT = 1
CPU_TICKS = slice(11, 15)  # user and system, of the process and of its reaped children

# The command of /proc/PID/clear_refs that resets VmHWM.
RESET_PEAK = "5"


@dataclass(frozen=True)
class Process:
    popen: subprocess.Popen[bytes]

    def cpu_seconds(self) -> float:
        """User and system time of every thread of the whole tree."""
        return cpu_seconds_of_tree(self.popen.pid)

    def peak_resident_bytes(self) -> int:
        """VmHWM, summed over the tree: a page that two processes share counts twice."""
        sizes = [
            int(line.split()[1]) * 1024
            for pid in self._tree()
            for line in Path(f"/proc/{pid}/status").read_text().splitlines()
            if line.startswith("VmHWM:")
        ]
        if not sizes:
            raise BenchError(f"/proc gives no VmHWM for process {self.popen.pid}")
        return sum(sizes)

    def reset_peak_resident_bytes(self) -> None:
        """Lowers the peak to what is resident now."""
        for pid in self._tree():
            Path(f"/proc/{pid}/clear_refs").write_text(RESET_PEAK)

    def stop(self) -> None:
        if self.popen.poll() is not None:
            return
        self._signal_tree(signal.SIGTERM)
        try:
            self.popen.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._signal_tree(signal.SIGKILL)
            self.popen.wait()

    def _signal_tree(self, number: int) -> None:
        for pid in self._tree():
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def _tree(self) -> dict[int, list[str]]:
        return _tree_of(self.popen.pid)


def cpu_seconds_of_tree(root: int) -> float:
    ticks = sum(int(field) for stat in _tree_of(root).values() for field in stat[CPU_TICKS])
    return ticks / os.sysconf("SC_CLK_TCK")


def _tree_of(root: int) -> dict[int, list[str]]:
    """The fields of /proc/PID/stat, for a process and its descendants."""
    stats = {}
    for path in Path("/proc").glob("[0-9]*"):
        # Any process may end between the listing and the read.
        with suppress(OSError):
            stat = (path / "stat").read_text(errors="replace")
            stats[int(path.name)] = stat.rpartition(")")[2].split()

    pids = [root]
    for parent in pids:
        pids.extend(pid for pid, stat in stats.items() if int(stat[PARENT]) == parent)
    return {pid: stats[pid] for pid in pids if pid in stats}


@contextmanager
def started(
    command: Command, *, folder: Path, output: IO[bytes] | int, core: int | None = None
) -> Iterator[Process]:
    """Runs a command for the length of the block, on `core` alone if one is given."""
    # The kernel ends the program if the harness is killed too hard to clean up.
    guard = ["setpriv", "--pdeathsig", "TERM"]
    pin = [] if core is None else ["taskset", "--cpu-list", str(core)]
    process = Process(
        subprocess.Popen(
            [*guard, *pin, *command],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            # Out of Ctrl-C's reach, so that there is one way of stopping.
            start_new_session=True,
        )
    )
    try:
        yield process
    finally:
        process.stop()


def run(
    command: Command,
    *,
    folder: Path,
    output: IO[bytes] | int,
    timeout: float,
    core: int | None = None,
) -> str:
    """Runs a command to its end. Returns what it printed, if `output` is a pipe."""
    shown = shlex.join(map(str, command))
    with started(command, folder=folder, output=output, core=core) as process:
        try:
            printed, _ = process.popen.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            raise BenchError(f"`{shown}` did not end within {timeout:g} s") from None
    text = (printed or b"").decode(errors="replace")
    if status := process.popen.returncode:
        raise BenchError(f"`{shown}` exited with {status}\n{text}".rstrip())
    return text
