"""A consent route with a million consents and the log on, beside HAProxy checking only a token."""

import sqlite3
import time
import uuid
from collections.abc import Sequence
from contextlib import ExitStack, closing
from http import HTTPStatus
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import contenders, imports, machine, proof, report, rounds, servers, tokens
from bench.contenders import HAPROXY, ORIGIN_BODY, Contender
from bench.load import Load
from bench.options import Options
from bench.report import Result, Target
from bench.servers import Server
from bench.tokens import Request, Signer

CONSENTS = 1_000_000
CLIENTS = 1000
# The owners that the load goes round. Each record lands in its owner's part of the log's index.
OWNERS_READ = 10_000


def population(signer: Signer, size: int) -> tuple[list[str], list[str], list[Request]]:
    """The owners, the clients, and the requests that the load goes round."""
    owners = [str(uuid.uuid4()) for _ in range(size)]
    clients = [f"client-{number}" for number in range(CLIENTS)]
    services = [signer.sign(tokens.claims_of(each) | {"client_id": each}) for each in clients]
    reads = [Request(tokens.path_of(owners[n]), services[n % CLIENTS]) for n in range(OWNERS_READ)]
    return owners, clients, reads


def run(options: Options) -> Result:
    signer, cores = Signer(), machine.pick_cores()
    owners, clients, reads = population(signer, CONSENTS)
    with ExitStack() as stack:
        workspace = Path(stack.enter_context(TemporaryDirectory(prefix="grantway-bench-")))
        database = workspace / "consents.db"
        import_seconds = fill(f"sqlite:{database}", workspace, owners, clients)
        origin = stack.enter_context(contenders.start_origin(workspace, cores.load))

        def start(contender: Contender) -> Server:
            starting = contenders.start(contender, workspace, cores.contender, origin, signer)
            return stack.enter_context(starting)

        title, program = "Grantway, consent and log", contenders.grantway_with("consent.yaml")
        started = time.monotonic()
        grantway = start(Contender("consent", title, program, database=f"sqlite:{database}"))
        ready_seconds = time.monotonic() - started
        ready_megabytes = grantway.process.peak_resident_bytes() / 1e6
        _prove(grantway, reads[:CLIENTS], database)
        read_load = Load(reads, workspace, cores.load)
        running = [
            (start(HAPROXY), Load(tokens.allowed_requests(signer, CLIENTS), workspace, cores.load)),
            (grantway, read_load),
        ]
        for server, load in running:
            load.measure(server, rounds.WARM_UP_SECONDS)
        peer, ours = rounds.interleave(running, options)

        # Alone on the database, so that the first node does none of its background work.
        grantway.process.stop()
        program = contenders.grantway_with("owners-query.yaml")
        started = time.monotonic()
        indexed = start(Contender("owners-query", title, program, database=f"sqlite:{database}"))
        indexed_ready_seconds = time.monotonic() - started
        indexed_ready_megabytes = indexed.process.peak_resident_bytes() / 1e6
        _prove_has_grantee_index(indexed, reads[0].token, signer)
        read_load.measure(indexed, rounds.WARM_UP_SECONDS)
        [with_index] = rounds.interleave([(indexed, read_load)], options)

    intro = (
        f"{CONSENTS:,} active consents in SQLite, imported in {import_seconds:.0f} s. "
        f"{CLIENTS:,} clients read {OWNERS_READ:,} owners' data in turn."
    )
    table = rounds.table({HAPROXY.title: peer, title: ours}, HAPROXY.title)
    index_note = (
        "With `owners_query` in its rules, a node also keeps the consents by grantee. It is then "
        f"ready after {indexed_ready_seconds:.1f} s in place of {ready_seconds:.1f}. Its peak "
        f"resident memory is {indexed_ready_megabytes:.0f} MB by then in place of "
        f"{ready_megabytes:.0f}, and {with_index.peak_megabytes:.0f} MB after the same load in "
        f"place of {ours.peak_megabytes:.0f}."
    )
    return Result(
        f"{intro}\n\n{table}\n\n{index_note}",
        [
            Target("A consent route to HAProxy", "at least", 1.6, "x", ours.ratio_to(peer)),
            Target("Peak resident memory, consents", "under", 300, " MB", ours.peak_megabytes),
            Target("Ready after starting", "under", 5, " s", ready_seconds),
        ],
        {},
    )


def fill(
    database: str,
    folder: Path,
    owners: list[str],
    clients: list[str],
    actions: Sequence[str] = ("read",),
) -> float:
    """Imports one consent for each owner, and says how many seconds that took."""
    report.progress(f"importing {len(owners):,} consents")
    lines = (
        imports.line(owner, client, access={"Readings": actions})
        for owner, client in zip(owners, cycle(clients))
    )
    file = imports.write(folder / "import.jsonl", lines)

    started = time.monotonic()
    imports.run_consent_command(database, folder, "import", file)
    return time.monotonic() - started


def _prove(server: Server, reads: list[Request], database: Path) -> None:
    """Consent is checked, and each read is logged."""
    proof.prove_forwards(server, reads, ORIGIN_BODY)
    if servers.get(server.port, reads[0].path, reads[1].token)[0] != HTTPStatus.FORBIDDEN:
        raise server.failure("a client without the owner's consent was not refused")
    with closing(sqlite3.connect(database)) as connection:
        query = "SELECT count(*) FROM access_log WHERE event = 'read'"
        (logged,) = connection.execute(query).fetchone()
    if logged != len(reads):
        raise server.failure(f"{len(reads)} reads left {logged} records")


def _prove_has_grantee_index(server: Server, token: str | None, signer: Signer) -> None:
    """The node finds a client's owners, who are too many for one query, and none of a stranger."""
    status, body = servers.get(server.port, "/readings", token)
    if b"too_many_owners" not in body:
        raise server.failure(f"a client with many consents got {status} {body[:300]!r}")

    stranger = signer.sign(tokens.claims_of("stranger") | {"client_id": "stranger"})
    status, body = servers.get(server.port, "/readings", stranger)
    if b"consent_required" not in body:
        raise server.failure(f"a client with no consent got {status} {body[:300]!r}")
