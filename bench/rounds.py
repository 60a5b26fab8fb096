"""Measures several servers in turns, and sets their figures side by side."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median

from bench import report
from bench.load import Load, Sample
from bench.options import Options
from bench.servers import Server

WARM_UP_SECONDS = 2


@dataclass(frozen=True)
class Outcome:
    samples: Sequence[Sample]
    peak_megabytes: float

    @property
    def costs(self) -> list[float]:
        return [sample.cpu_micros_per_request for sample in self.samples]

    @property
    def requests_per_cpu_second(self) -> float:
        return 1e6 / median(self.costs)

    @property
    def p99_millis(self) -> float:
        return median(sample.p99_millis for sample in self.samples)

    def ratio_to(self, peer: "Outcome") -> float:
        return self.requests_per_cpu_second / peer.requests_per_cpu_second


def interleave(running: Sequence[tuple[Server, Load]], options: Options) -> list[Outcome]:
    return interleave_with(running, {}, options)[0]


def interleave_with(
    running: Sequence[tuple[Server, Load]],
    others: Mapping[str, Callable[[], float]],
    options: Options,
) -> tuple[list[Outcome], dict[str, list[float]]]:
    """`others` take their turns with the servers. Each gives the µs of CPU that its job took."""
    samples: dict[str, list[Sample]] = {server.name: [] for server, _ in running}
    costs: dict[str, list[float]] = {name: [] for name in others}

    def serve(server: Server, load: Load) -> str:
        samples[server.name].append(sample := load.measure(server, options.seconds))
        return (
            f"{server.name}: {sample.cpu_micros_per_request:.1f} µs CPU per request, "
            f"{sample.requests_per_second:,.0f} requests per second"
        )

    def work(name: str) -> str:
        costs[name].append(cost := others[name]())
        return f"{name}: {cost:.1f} µs CPU"

    turns = [partial(serve, *each) for each in running] + [partial(work, name) for name in others]
    for number in range(options.rounds):
        # Each round starts one further on, so that a drift in the machine's speed favours nobody.
        first = number % len(turns)
        for turn in [*turns[first:], *turns[:first]]:
            report.progress(f"round {number + 1}/{options.rounds}, {turn()}")
    outcomes = [
        Outcome(samples[server.name], server.process.peak_resident_bytes() / 1e6)
        for server, _ in running
    ]
    return outcomes, costs


def spread(costs: Sequence[float]) -> str:
    return f"{median(costs):.1f} ({min(costs):.1f}\N{EN DASH}{max(costs):.1f})"


def table(outcomes: Mapping[str, Outcome], peer: str) -> str:
    header = [
        "contender",
        "µs CPU per request (min\N{EN DASH}max)",
        "requests per CPU second",
        f"ratio to {peer}",
        "p99 ms",
        "peak resident MB",
    ]
    rows = []
    for title, outcome in outcomes.items():
        ratio = outcome.ratio_to(outcomes[peer]) if peer in outcomes else None
        rows.append(
            [
                title,
                spread(outcome.costs),
                f"{outcome.requests_per_cpu_second:,.0f}",
                "-" if ratio is None else f"{ratio:.2f}x",
                f"{outcome.p99_millis:.1f}",
                f"{outcome.peak_megabytes:.1f}",
            ]
        )
    return report.table(header, rows)
