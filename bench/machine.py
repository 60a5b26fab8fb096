"""Facts about the hardware and the installed programs."""

import os
import platform
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench.errors import BenchError
from bench.processes import Command


@dataclass(frozen=True)
class Cores:
    contender: int
    load: int


def pick_cores() -> Cores:
    """Two allowed CPUs: where there is a choice, not two threads of one physical core."""
    first, *others = sorted(os.sched_getaffinity(0))
    if not others:
        raise BenchError("this suite needs two cores, and may use only one")
    apart = [cpu for cpu in others if _siblings(cpu) != _siblings(first)]
    return Cores(contender=(apart or others)[-1], load=first)


@contextmanager
def pinned_to(core: int) -> Iterator[None]:
    """Keeps the harness on one core for the length of the block, for load that it sends itself."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _siblings(cpu: int) -> str:
    path = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
    return path.read_text() if path.exists() else str(cpu)


@dataclass(frozen=True)
class Ticks:
    """Since the machine started: the CPU time that it used, and that its host kept it waiting."""

    used: int
    stolen: int

    @classmethod
    def now(cls) -> "Ticks":
        fields = Path("/proc/stat").read_text().split()[1:9]
        user, nice, system, _idle, _io, irq, soft_irq, stolen = map(int, fields)
        return cls(user + nice + system + irq + soft_irq, stolen)

    def stolen_share_since(self, start: "Ticks") -> float:
        used, stolen = self.used - start.used, self.stolen - start.stolen
        return stolen / max(used + stolen, 1)


def hardware() -> dict[str, str]:
    model = re.search(r"^model name\s*: (.+)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    cpus = os.sched_getaffinity(0)
    return {
        "CPU": model[1] if model else platform.machine(),
        "cores": f"{len(cpus)} logical, {len({_siblings(cpu) for cpu in cpus})} physical",
        "kernel": f"{platform.system()} {platform.release()}",
    }


def version(command: Command) -> str:
    """The first version number that the command prints."""
    try:
        # The exit status is ignored, as `wrk --version` gives 1.
        done = subprocess.run(command, capture_output=True, text=True, timeout=30, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return "unknown"
    found = re.search(r"\d+\.\d+\.\d+[\w.+~-]*", done.stdout + done.stderr)
    return found[0] if found else "unknown"
