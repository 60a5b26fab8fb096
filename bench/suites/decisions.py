"""How a decision's cost grows with the number of consents, and a filter's with its list."""

from statistics import median

from bench import criterion
from bench.options import Options
from bench.report import Result, Target

FEW = 1000
MANY = 1_000_000


def run(_options: Options) -> Result:
    decision = criterion.growth("grantway-store", "consent", "consent", FEW, MANY)
    filtering = criterion.growth("grantway-store", "consent", "filter", 1, 10)
    title = f"Cost of a decision, {MANY:,} consents to {FEW:,}"
    return Result(
        body=criterion.table(
            decision.row(f"a decision among {FEW:,} consents, and among {MANY:,}", "ns"),
            filtering.row("filtering a list of 1 MB, and of 10 MB", "ms"),
        ),
        targets=[
            Target(title, "at most", 3, "x", decision.ratio),
            Target("Filtering a 1 MB list", "under", 5, " ms", median(filtering.small) / 1e6),
            Target("Filtering 10 MB to 1 MB", "at most", 12, "x", filtering.ratio),
        ],
        versions={},
    )
