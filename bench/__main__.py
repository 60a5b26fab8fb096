"""The command line of `scripts/bench`."""

import argparse
import signal
import sys
from collections.abc import Callable
from types import FrameType

from bench import machine, report
from bench.contenders import CONTENDERS
from bench.errors import BenchError
from bench.options import Options
from bench.suites import SUITES

# Together these keep the longest run inside the tokens' lifetime.
MAX_ROUNDS = 50
MAX_SECONDS = 120

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def count_up_to(limit: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not 1 <= int(text) <= limit:
            raise argparse.ArgumentTypeError(f"must be from 1 to {limit}")
        return int(text)

    return count


def parse_arguments() -> tuple[list[str], Options]:
    contenders = [contender.name for contender in CONTENDERS]
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description="Runs the benchmarks, and prints a Markdown report on stdout.",
        epilog="GRANTWAY_BIN names a binary to measure in place of a fresh release build. "
        "GRANTWAY_BASELINE_BIN names another, such as the last release, to run beside it in the "
        "proxy and instructions suites. "
        "Exits with 0 once everything is measured, also where a target is missed.",
    )
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)} (default: all)"
    )
    parser.add_argument(
        "--rounds",
        type=count_up_to(MAX_ROUNDS),
        default=5,
        metavar="N",
        help="timed runs of each contender (default: %(default)s)",
    )
    parser.add_argument(
        "--seconds",
        type=count_up_to(MAX_SECONDS),
        default=5,
        metavar="S",
        help="length of each timed run (default: %(default)s)",
    )
    parser.add_argument(
        "--only",
        type=lambda text: text.split(","),
        default=contenders,
        metavar="NAME,...",
        help=f"any of {', '.join(contenders)} (default: all)",
    )
    given = parser.parse_intermixed_args()
    for kind, names, known in (
        ("suite", given.suites, list(SUITES)),
        ("contender", given.only, contenders),
    ):
        for name in names:
            if name not in known:
                parser.error(f"unknown {kind} {name!r}: choose from {', '.join(known)}")
    suites = list(dict.fromkeys(given.suites or SUITES))
    return suites, Options(given.rounds, given.seconds, frozenset(given.only))


def unwind(number: int, _frame: FrameType | None) -> None:
    """Exits through every `with` block, and lets no second signal cut their clean-up short."""
    for each in STOP_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    sys.exit(128 + number)


def main() -> int:
    suites, options = parse_arguments()
    for number in STOP_SIGNALS:
        signal.signal(number, unwind)
    results = []
    try:
        for name in suites:
            start = machine.Ticks.now()
            result = SUITES[name](options)
            stolen = machine.Ticks.now().stolen_share_since(start)
            note = f"The host withheld {stolen:.0%} of the CPU time that was asked for."
            # Printed at once, so that a later suite's failure does not lose it.
            print(report.section(name, f"{result.body}\n\n{note}"), flush=True)
            results.append(result)
    except BenchError as error:
        report.progress(f"error: {error}")
        return 1
    print(report.summary(results), end="")
    return 0


if __name__ == "__main__":
    sys.exit(main())
