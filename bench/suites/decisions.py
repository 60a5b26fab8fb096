"""How a decision and `owners_query` grow with the consents, and a filter with its list."""

from statistics import median

from bench import criterion
from bench.options import Options
from bench.report import Result, Target

FEW = 1000
MANY = 1_000_000


def run(_options: Options) -> Result:
    decision = criterion.growth("grantway-store", "consent", "consent", FEW, MANY)
    one_grantee = criterion.growth("grantway-store", "consent", "owners_query", FEW, MANY)
    in_turn = criterion.growth("grantway-store", "consent", "owners_query_in_turn", FEW, MANY)
    filtering = criterion.growth("grantway-store", "consent", "filter", 1, 10)

    sizes = f"{MANY:,} consents to {FEW:,}"
    among = f"among {FEW:,} consents, and among {MANY:,}"
    return Result(
        body=criterion.table(
            decision.row(f"a decision {among}", "ns"),
            one_grantee.row(f"`owners_query` for one grantee with 200 {among}", "µs"),
            in_turn.row("the same for every grantee in turn, each with 200", "µs"),
            filtering.row("filtering a list of 1 MB, and of 10 MB", "ms"),
        ),
        targets=[
            Target(f"Cost of a decision, {sizes}", "at most", 3, "x", decision.ratio),
            Target(f"Cost of `owners_query`, {sizes}", "at most", 2, "x", one_grantee.ratio),
            Target("Filtering a 1 MB list", "under", 5, " ms", median(filtering.small) / 1e6),
            Target("Filtering 10 MB to 1 MB", "at most", 12, "x", filtering.ratio),
        ],
        versions={},
    )
