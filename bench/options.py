"""What the command line tells a suite."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    rounds: int
    seconds: int
    contenders: frozenset[str]
