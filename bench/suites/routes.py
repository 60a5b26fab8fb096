"""How the cost of a decision grows with the number of routes."""

import json
from pathlib import Path

from bench import cargo, machine, report
from bench.errors import BenchError
from bench.options import Options
from bench.report import Result, Target

FEW = 10
MANY = 10_000


def run(_options: Options) -> Result:
    # An earlier run's figures must not pass for this one's.
    for routes in (FEW, MANY):
        _estimates(routes).unlink(missing_ok=True)
    cargo.run("bench", "--locked", "-p", "grantway-policy", "--bench", "decide")
    nanos = {routes: _median_nanos(routes) for routes in (FEW, MANY)}
    table = report.table(
        ["routes", "ns per decision", f"ratio to {FEW} routes"],
        ([f"{n:,}", f"{cost:,.1f}", f"{cost / nanos[FEW]:.2f}x"] for n, cost in nanos.items()),
    )
    title = f"Cost of a decision, {MANY:,} routes to {FEW}"
    return Result(
        body=f"Medians, as criterion estimates them.\n\n{table}",
        targets=[Target(title, "at most", 2, "x", nanos[MANY] / nanos[FEW])],
        versions={"rustc": machine.version(["rustc", "--version"])},
    )


def _estimates(routes: int) -> Path:
    return cargo.TARGET / "criterion" / "decide" / str(routes) / "new" / "estimates.json"


def _median_nanos(routes: int) -> float:
    path = _estimates(routes)
    try:
        return float(json.loads(path.read_text())["median"]["point_estimate"])
    except (OSError, ValueError, KeyError) as error:
        raise BenchError(f"criterion left no median in {path}: {error!r}") from error
