"""The suites, by the name that selects them. A new one is a module here and a line below."""

from collections.abc import Callable

from bench.options import Options
from bench.report import Result
from bench.suites import (
    cluster,
    consent,
    decide,
    decisions,
    events,
    imports,
    instructions,
    issuer,
    jobs,
    lists,
    narrowed,
    portal,
    proxy,
    routes,
)

SUITES: dict[str, Callable[[Options], Result]] = {
    "proxy": proxy.run,
    "instructions": instructions.run,
    "decide": decide.run,
    "routes": routes.run,
    "consent": consent.run,
    "cluster": cluster.run,
    "imports": imports.run,
    "jobs": jobs.run,
    "events": events.run,
    "decisions": decisions.run,
    "narrowed": narrowed.run,
    "lists": lists.run,
    "issuer": issuer.run,
    "portal": portal.run,
}
