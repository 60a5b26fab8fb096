"""Runs a criterion benchmark that times a small and a large case in turns, and reads its rounds."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from bench import cargo, report
from bench.errors import BenchError

# Short rounds, so that the machine is as fast for the large case as it was for the small one.
FLAGS = ("--warm-up-time=0.2", "--measurement-time=0.5", "--sample-size=10", "--nresamples=2000")
# Nanoseconds in each, and the decimals to show.
UNITS = {"ns": (1.0, 0), "µs": (1e3, 1), "ms": (1e6, 2)}


@dataclass(frozen=True)
class Growth:
    """Nanoseconds, round by round."""

    small: Sequence[float]
    large: Sequence[float]

    @property
    def ratios(self) -> list[float]:
        return [large / small for small, large in zip(self.small, self.large, strict=True)]

    @property
    def ratio(self) -> float:
        return median(self.ratios)

    def row(self, title: str, unit: str) -> list[str]:
        nanos, digits = UNITS[unit]
        times = [f"{median(each) / nanos:,.{digits}f} {unit}" for each in (self.small, self.large)]
        spread = f"{min(self.ratios):.2f}\N{EN DASH}{max(self.ratios):.2f}"
        return [title, *times, f"{self.ratio:.2f}x ({spread})"]


def table(*rows: Sequence[str]) -> str:
    return report.table(["what", "small", "large", "ratio (min\N{EN DASH}max)"], rows)


def growth(package: str, bench: str, group: str, small: int, large: int) -> Growth:
    folder = cargo.TARGET / "criterion" / group
    # An earlier run's figures must not pass for this one's.
    shutil.rmtree(folder, ignore_errors=True)
    cargo.run("bench", "--locked", "-p", package, "--bench", bench, "--", *FLAGS, f"^{group}/")
    return Growth(_rounds(folder / str(small)), _rounds(folder / str(large)))


def _rounds(folder: Path) -> list[float]:
    try:
        files = [each / "new" / "estimates.json" for each in sorted(folder.iterdir())]
        return [float(json.loads(file.read_text())["median"]["point_estimate"]) for file in files]
    except (OSError, ValueError, KeyError) as error:
        raise BenchError(f"criterion left no medians in {folder}: {error!r}") from error
