"""How the cost of a decision grows with the number of routes."""

from bench import criterion, machine, report
from bench.options import Options
from bench.report import Result, Target

FEW = 10
MANY = 10_000


def run(_options: Options) -> Result:
    nanos = criterion.medians("grantway-policy", "decide", "decide", (FEW, MANY))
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
