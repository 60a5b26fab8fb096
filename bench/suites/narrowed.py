"""What a decision costs under a narrowed consent, beside one under a whole consent."""

from bench import criterion
from bench.options import Options
from bench.report import Result, Target


def run(_options: Options) -> Result:
    rows = []
    targets = []
    for resources in (1, 1000):
        group = f"narrowed_{resources}"
        growth = criterion.growth("grantway-store", "consent", group, 0, resources)
        bounds = f"a period and {resources:,} of the resources"
        rows.append(growth.row(f"a decision on a whole consent, and on one to {bounds}", "ns"))
        targets.append(Target(f"A consent to {bounds}", "at most", 1.5, "x", growth.ratio))

    return Result(body=criterion.table(*rows), targets=targets, versions={})
