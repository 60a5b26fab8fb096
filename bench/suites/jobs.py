"""Reads and revocations during a long import, a long erasure, and many expiries at once."""

import json
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from bench import contenders, imports, latency, machine, report, servers, tokens
from bench.contenders import Contender
from bench.databases import Database, Postgres, Sqlite
from bench.errors import BenchError
from bench.options import Options
from bench.report import Result, Target
from bench.servers import Server
from bench.tokens import Request, Signer

IMPORTED_LINES = 1_000_000
ERASED_RECORDS = 1_000_000
EXPIRING_CONSENTS = 100_000

IDLE_SECONDS = 10
REVOCATION_PAUSE_SECONDS = 0.05
# Long enough to import the consents that then expire.
SECONDS_UNTIL_EXPIRY = 45

# The slowest call may take this many idle medians, or this long, whichever is more.
ALLOWED_MEDIANS = 20
ALLOWED_MILLIS = 250

Job = Callable[[], object]


@dataclass(frozen=True)
class Timing:
    seconds: float
    reads: list[float]
    revocations: list[float]


@dataclass(frozen=True)
class Rig:
    database: Database
    server: Server
    signer: Signer
    folder: Path

    def command(self, *arguments: str | Path, expect: str) -> None:
        printed = imports.run_consent_command(self.database.url, self.folder, *arguments)
        if expect not in printed:
            raise BenchError(f"`consent {arguments[0]}` did not say `{expect}`: {printed}")

    def token(self, subject: str, **claims: object) -> str:
        return self.signer.sign(tokens.claims_of(subject) | claims)


def run(_options: Options) -> Result:
    signer, cores = Signer(), machine.pick_cores()
    rows, targets = [], []

    with ExitStack() as stack:
        workspace = Path(stack.enter_context(TemporaryDirectory(prefix="grantway-bench-")))
        origin = stack.enter_context(contenders.start_origin(workspace, cores.load))
        stores: dict[str, Database] = {
            "SQLite": Sqlite(workspace / "jobs.db"),
            "PostgreSQL": Postgres.create("jobs"),
        }

        for store, database in stores.items():
            program = contenders.grantway_with("consent.yaml")
            node = Contender(store.lower(), store, program, database=database.url)
            with contenders.start(node, workspace, cores.contender, origin, signer) as server:
                timings = _time_jobs(Rig(database, server, signer, workspace))

            rows += [[store, job, *_figures(timing)] for job, timing in timings.items()]
            targets += _targets(store, timings)

    method = (
        f"A client reads under consent {latency.REQUESTS_PER_SECOND} times a second, and an owner "
        "grants and revokes in turn. Any failed request ends the run. Each time is the median and "
        "the slowest."
    )
    header = ["store", "during", "seconds", "a read, ms", "a revocation, ms"]
    return Result(f"{method}\n\n{report.table(header, rows)}", targets, {})


def _figures(timing: Timing) -> list[str]:
    both = (timing.reads, timing.revocations)
    return [f"{timing.seconds:.0f}", *(f"{median(ms):.1f}, {max(ms):.0f}" for ms in both)]


def _targets(store: str, timings: dict[str, Timing]) -> list[Target]:
    calls = {
        "read": [timing.reads for timing in timings.values()],
        "revocation": [timing.revocations for timing in timings.values()],
    }

    targets = []
    for call, (idle, *busy) in calls.items():
        limit = round(max(ALLOWED_MEDIANS * median(idle), ALLOWED_MILLIS))
        slowest = max(map(max, busy))
        title = f"The slowest {call} during a job, {store}"
        targets.append(Target(title, "at most", limit, " ms", slowest))
    return targets


def _time_jobs(rig: Rig) -> dict[str, Timing]:
    file = imports.write(rig.folder / "reader.jsonl", [imports.line("ada", "app")])
    rig.command("import", file, expect="imported 1 consent")

    jobs: dict[str, Callable[[Rig], Job]] = {
        "nothing": lambda _: lambda: time.sleep(IDLE_SECONDS),
        f"{EXPIRING_CONSENTS:,} expiries": _prepare_expiries,
        f"an erasure of {ERASED_RECORDS:,} records": _prepare_erasure,
        f"an import of {IMPORTED_LINES:,} lines": _prepare_import,
    }

    timings = {}
    for title, prepare in jobs.items():
        timings[title] = _time_during(rig, prepare(rig))
        report.progress(f"{rig.server.name}, {title}: {_figures(timings[title])}")
    return timings


def _prepare_import(rig: Rig) -> Job:
    lines = (imports.line(str(uuid.uuid4()), f"client-{n % 1000}") for n in range(IMPORTED_LINES))
    file = imports.write(rig.folder / "import.jsonl", lines)
    return lambda: rig.command("import", file, expect=f"imported {IMPORTED_LINES} consents")


def _prepare_erasure(rig: Rig) -> Job:
    rig.database.query(
        "WITH RECURSIVE numbers (i) AS "
        f"(SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < {ERASED_RECORDS}) "
        "INSERT INTO access_log "
        "(owner, at, subject, client, grantee, path, event, data, action, method) "
        f"SELECT 'eve', {time.time_ns() // 1_000_000} - {ERASED_RECORDS} + i, 'app', 'app', "
        "'client:app', '/users/eve/data', 'read', 'Readings', 'read', 'GET' FROM numbers"
    )
    rig.database.settle()
    return lambda: rig.command("erase", "eve", expect=f"{ERASED_RECORDS} log records")


def _prepare_expiries(rig: Rig) -> Job:
    expiry = datetime.now(UTC) + timedelta(seconds=SECONDS_UNTIL_EXPIRY)
    lines = (
        imports.line(str(uuid.uuid4()), "app", expires_at=expiry.isoformat())
        for _ in range(EXPIRING_CONSENTS)
    )
    file = imports.write(rig.folder / "expiring.jsonl", lines)
    rig.command("import", file, expect=f"imported {EXPIRING_CONSENTS} consents\n")

    seconds_left = expiry.timestamp() - time.time()
    if seconds_left < 1:
        raise BenchError("the consents expired during their import")
    time.sleep(seconds_left - 1)

    def wait_until_all_have_expired() -> None:
        remaining = "SELECT n FROM consents WHERE status = 'active' AND expires_at > 0 LIMIT 1"
        while rig.database.query(remaining):
            time.sleep(0.5)

    return wait_until_all_have_expired


def _time_during(rig: Rig, job: Job) -> Timing:
    read = Request(tokens.path_of("ada"), rig.token("app", client_id="app"))

    with ThreadPoolExecutor() as pool:
        started = time.monotonic()
        running = pool.submit(job)
        revocations = pool.submit(_revoke_until, rig, running)

        reads = latency.measure_until(rig.server, read, running.done)
        running.result()
        return Timing(time.monotonic() - started, reads, revocations.result())


def _revoke_until(rig: Rig, job: Future[object]) -> list[float]:
    """Grants and revokes in turn. Returns the milliseconds that each revocation took."""
    token = rig.token("bob", scope="owner.consent:manage")
    terms = json.dumps(imports.line("bob", "app"))

    def post(path: str, body: str) -> dict[str, str]:
        request = Request(path, token, form=body, content_type="application/json")
        reply, text = servers.send(rig.server.port, request)
        if reply.status not in (HTTPStatus.OK, HTTPStatus.CREATED):
            raise rig.server.failure(f"POST {path} got {reply.status} {text!r}")
        consent: dict[str, str] = json.loads(text)
        return consent

    millis = []
    while not job.done():
        consent = post("/_grantway/consents", terms)
        time.sleep(REVOCATION_PAUSE_SECONDS)

        started = time.perf_counter()
        post(f"/_grantway/consents/{consent['id']}/revoke", "")
        millis.append((time.perf_counter() - started) * 1000)
    return millis
