"""Runs a criterion benchmark, and reads its estimates."""

import json
from collections.abc import Sequence

from bench import cargo
from bench.errors import BenchError


def medians(package: str, bench: str, group: str, sizes: Sequence[int]) -> dict[int, float]:
    """Nanoseconds for each size in the group."""
    folder = cargo.TARGET / "criterion" / group
    paths = {size: folder / str(size) / "new" / "estimates.json" for size in sizes}
    # An earlier run's figures must not pass for this one's.
    for path in paths.values():
        path.unlink(missing_ok=True)
    cargo.run("bench", "--locked", "-p", package, "--bench", bench, "--", f"^{group}/")
    try:
        return {
            size: float(json.loads(path.read_text())["median"]["point_estimate"])
            for size, path in paths.items()
        }
    except (OSError, ValueError, KeyError) as error:
        raise BenchError(f"criterion left no medians in {folder}: {error!r}") from error
