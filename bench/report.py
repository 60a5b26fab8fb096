"""What a suite hands back, and its form in Markdown."""

import operator
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from bench import machine

_COMPARISONS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


@dataclass(frozen=True)
class Target:
    title: str
    comparison: Literal["at least", "at most", "under"]
    limit: float
    unit: str
    measured: float | None  # None when the run left out a contender that it needs

    def row(self) -> list[str]:
        goal = f"{self.comparison} {self.limit:g}{self.unit}"
        if self.measured is None:
            return [self.title, goal, "-", "not measured"]
        met = _COMPARISONS[self.comparison](self.measured, self.limit)
        return [self.title, goal, f"{self.measured:.2f}{self.unit}", "met" if met else "**missed**"]


@dataclass(frozen=True)
class Result:
    body: str
    targets: Sequence[Target]
    versions: Mapping[str, str]


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Padded, so that it also reads well in a terminal."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def section(title: str, body: str) -> str:
    return f"## {title.capitalize()}\n\n{body}\n"


def summary(results: Sequence[Result]) -> str:
    targets = [target.row() for result in results for target in result.targets]
    facts = machine.hardware()
    for result in results:
        facts.update(result.versions)
    return "\n".join(
        [
            section("targets", table(["target", "goal", "measured", "result"], targets)),
            section("hardware and versions", table(["what", "value"], facts.items())),
        ]
    )
