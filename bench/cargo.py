"""Builds what the suites measure."""

import os
import sys
from functools import cache
from pathlib import Path

from bench import processes
from bench.errors import BenchError

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
TIMEOUT_SECONDS = 3600


def run(*arguments: str) -> None:
    # Stdout is kept for the report.
    processes.run(
        ["cargo", *arguments], folder=ROOT, output=sys.stderr.fileno(), timeout=TIMEOUT_SECONDS
    )


@cache
def grantway_binary() -> Path:
    """GRANTWAY_BIN, or else a release build, made on first use."""
    if given := os.environ.get("GRANTWAY_BIN"):
        binary = Path(given).absolute()
    else:
        run("build", "--release", "--locked", "-p", "grantway")
        binary = TARGET / "release" / "grantway"
    if not (binary.is_file() and os.access(binary, os.X_OK)):
        raise BenchError(f"{binary} is not an executable file")
    return binary
