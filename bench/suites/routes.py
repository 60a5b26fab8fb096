"""How the cost of a decision grows with the number of routes."""

from bench import criterion, machine
from bench.options import Options
from bench.report import Result, Target

FEW = 10
MANY = 10_000


def run(_options: Options) -> Result:
    whole = criterion.growth("grantway-policy", "decide", "decide", FEW, MANY)
    partial = criterion.growth("grantway-policy", "decide", "partial", FEW, MANY)

    title = f"Cost of a decision, {MANY:,} routes to {FEW}"
    return Result(
        body=criterion.table(
            whole.row(f"a decision on {FEW} routes, and on {MANY:,}", "ns"),
            partial.row("the same with placeholders inside segments", "ns"),
        ),
        targets=[
            Target(title, "at most", 2, "x", whole.ratio),
            Target(f"{title}, with partial segments", "at most", 3, "x", partial.ratio),
        ],
        versions={"rustc": machine.version(["rustc", "--version"])},
    )
