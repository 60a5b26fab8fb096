"""A consent route on PostgreSQL beside SQLite, and how long a revocation takes on three nodes."""

import json
import os
import statistics
import time
from contextlib import ExitStack
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import contenders, machine, proof, rounds, servers, tokens
from bench.contenders import ORIGIN_BODY, Contender
from bench.load import Load
from bench.options import Options
from bench.report import Result, Target
from bench.servers import Server
from bench.suites import consent
from bench.tokens import Request, Signer

REVOCATIONS = 500


def run(options: Options) -> Result:
    signer, cores = Signer(), machine.pick_cores()
    owners, clients, reads = consent.population(signer, consent.OWNERS_READ)
    with ExitStack() as stack:
        workspace = Path(stack.enter_context(TemporaryDirectory(prefix="grantway-bench-")))
        origin = stack.enter_context(contenders.start_origin(workspace, cores.load))
        postgres = f"{os.environ['GRANTWAY_TEST_POSTGRES']}/postgres"

        def start(name: str, database: str, core: int) -> Server:
            node = Contender(
                name, name, contenders.grantway_with("consent.yaml"), database=database
            )
            return stack.enter_context(contenders.start(node, workspace, core, origin, signer))

        load, running = Load(reads, workspace, cores.load), []
        for name, database in (("sqlite", f"sqlite:{workspace}/own.db"), ("postgres", postgres)):
            consent.fill(database, workspace, owners, clients)
            server = start(name, database, cores.contender)
            proof.prove_forwards(server, reads[:100], ORIGIN_BODY)
            load.measure(server, rounds.WARM_UP_SECONDS)
            running.append((server, load))
        on_sqlite, on_postgres = rounds.interleave(running, options)
        nodes = [
            server,
            start("second", postgres, cores.load),
            start("third", postgres, cores.load),
        ]
        times = [_revoke(nodes, n, owners[n], reads[n], signer) for n in range(REVOCATIONS)]
    median, p99 = statistics.median(times), statistics.quantiles(times, n=100)[98]
    table = rounds.table({"SQLite": on_sqlite, "PostgreSQL": on_postgres}, "SQLite")
    share = 100 * on_postgres.ratio_to(on_sqlite)
    return Result(
        f"{len(owners):,} consents, and the gateway's CPU alone.\n\n{table}\n\n"
        f"{REVOCATIONS} revocations on three nodes: a median of {median:.0f} ms.",
        [
            Target("A consent route, PostgreSQL to SQLite", "at least", 80, "%", share),
            Target("A revocation on three nodes, p99", "under", 100, " ms", p99),
        ],
        {},
    )


def _revoke(nodes: list[Server], turn: int, owner: str, read: Request, signer: Signer) -> float:
    """Milliseconds until it is answered. Every node must refuse from then on."""
    token = signer.sign(tokens.claims_of(owner) | {"scope": "owner.consent:manage"})
    node = nodes[turn % len(nodes)]
    [held] = json.loads(servers.get(node.port, "/_grantway/consents", token)[1])["items"]
    revocation = Request(f"/_grantway/consents/{held['id']}/revoke", token, form="")
    started = time.perf_counter()
    reply, _ = servers.send(node.port, revocation)
    elapsed = (time.perf_counter() - started) * 1000
    statuses = {servers.get(each.port, read.path, read.token)[0] for each in nodes}
    if reply.status != HTTPStatus.OK or statuses != {HTTPStatus.FORBIDDEN}:
        raise node.failure(f"a revocation got {reply.status}, and the reads after it {statuses}")
    return elapsed
