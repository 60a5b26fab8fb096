"""How a decision's cost grows with the number of consents, and a filter's with its list."""

from bench import criterion, report
from bench.options import Options
from bench.report import Result, Target

FEW = 1000
MANY = 1_000_000


def run(_options: Options) -> Result:
    decision = criterion.medians("grantway-store", "consent", "consent", (FEW, MANY))
    filtering = criterion.medians("grantway-store", "consent", "filter", (1, 10))
    rows = [
        *([f"a decision among {n:,} consents", f"{cost:,.0f} ns"] for n, cost in decision.items()),
        *([f"filtering {n} MB", f"{cost / 1e6:.2f} ms"] for n, cost in filtering.items()),
    ]
    growth = decision[MANY] / decision[FEW]
    return Result(
        body=f"Medians, as criterion estimates them.\n\n{report.table(['what', 'time'], rows)}",
        targets=[
            Target(f"Cost of a decision, {MANY:,} consents to {FEW:,}", "at most", 2, "x", growth),
            Target("Filtering a 1 MB list", "under", 5, " ms", filtering[1] / 1e6),
            Target("Filtering 10 MB to 1 MB", "at most", 12, "x", filtering[10] / filtering[1]),
        ],
        versions={},
    )
