"""What a webhook costs a revocation, how soon its event arrives, and how fast a backlog drains."""

import time
import uuid
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from statistics import mean, median, quantiles
from tempfile import TemporaryDirectory

from bench import cargo, contenders, imports, machine, receiver, report, rounds, servers, tokens
from bench.contenders import Contender
from bench.databases import Database, Postgres, Sqlite
from bench.errors import BenchError
from bench.options import Options
from bench.receiver import Receiver
from bench.report import Result, Target
from bench.servers import Server
from bench.suites import consent
from bench.tokens import Request, Signer

STORES = ("SQLite", "PostgreSQL")

REVOCATIONS_PER_ROUND = 200
REVOCATIONS_PER_SECOND = 100

SMALL = 10_000
LARGE = 100_000


@dataclass(frozen=True)
class Rig:
    workspace: Path
    origin: Server
    receiver: Receiver
    core: int
    signer: Signer

    def new_database(self, store: str) -> Database:
        name = f"events_{uuid.uuid4().hex}"
        return Sqlite(self.workspace / f"{name}.db") if store == "SQLite" else Postgres.create(name)

    def node(self, database: Database, *, has_webhook: bool) -> AbstractContextManager[Server]:
        name = "webhook" if has_webhook else "no-webhook"
        program = contenders.grantway_with("events.yaml" if has_webhook else "consent.yaml")
        node = Contender(name, name, program, database=database.url)
        return contenders.start(node, self.workspace, self.core, self.origin, self.signer)


def run(options: Options) -> Result:
    cargo.grantway_binary()
    cores = machine.pick_cores()

    with (
        TemporaryDirectory(prefix="grantway-bench-") as folder,
        contenders.start_origin(Path(folder), cores.load) as origin,
        receiver.start(Path(folder), cores.load) as inbox,
        machine.pinned_to(cores.load),
    ):
        rig = Rig(Path(folder), origin, inbox, cores.contender, Signer())
        revocations = _revocations(rig, options)
        backlogs = _backlogs(rig)

    intro = (
        "The gateway has one core. The caller and a receiver on loopback share the second, and "
        "PostgreSQL may use either. Each event must arrive exactly once."
    )
    body = "\n\n".join([intro, revocations.body, backlogs.body])
    return Result(body, [*revocations.targets, *backlogs.targets], {})


@dataclass(frozen=True)
class Round:
    """In milliseconds: from each revocation to its response, and from that to its event."""

    responses: list[float]
    deliveries: list[float] = field(default_factory=list)


def _revocations(rig: Rig, options: Options) -> Result:
    rows = []
    targets = []
    for store in STORES:
        plain, hooked = _alternate_rounds(rig, store, options)

        plain_medians = [median(each.responses) for each in plain]
        hooked_medians = [median(each.responses) for each in hooked]
        ratio = median(hooked_medians) / median(plain_medians)
        deliveries = [millis for each in hooked for millis in each.deliveries]
        p99 = quantiles(deliveries, n=100, method="inclusive")[98]

        spreads = [rounds.spread(plain_medians), rounds.spread(hooked_medians)]
        rows.append([store, *spreads, f"{median(deliveries):.0f}", f"{p99:.0f}"])
        targets += [
            Target(f"A revocation, with a webhook to without, {store}", "at most", 1.2, "x", ratio),
            Target(f"From a revocation to its delivery, p99, {store}", "under", 1000, " ms", p99),
        ]

    method = (
        "Revocations: a node with a webhook takes turns with a node without one, each on its own "
        f"database. In a round, {REVOCATIONS_PER_ROUND} owners revoke one after another, at most "
        f"{REVOCATIONS_PER_SECOND} a second, and the median counts. A delivery is timed from the "
        "revocation's response."
    )
    header = [
        "store",
        "no webhook, ms (min\N{EN DASH}max)",
        "a webhook, ms (min\N{EN DASH}max)",
        "delivery, median ms",
        "delivery, p99 ms",
    ]
    return Result(f"{method}\n\n{report.table(header, rows)}", targets, {})


def _alternate_rounds(rig: Rig, store: str, options: Options) -> tuple[list[Round], list[Round]]:
    """The rounds without a webhook, and those with one."""
    # One more round warms the nodes up.
    owners = [str(uuid.uuid4()) for _ in range((options.rounds + 1) * REVOCATIONS_PER_ROUND)]
    plain_database = rig.new_database(store)
    hooked_database = rig.new_database(store)
    for database in (plain_database, hooked_database):
        consent.fill(database.url, rig.workspace, owners, ["app"])

    plain: list[Round] = []
    hooked: list[Round] = []
    with (
        rig.node(plain_database, has_webhook=False) as plain_node,
        rig.node(hooked_database, has_webhook=True) as hooked_node,
    ):
        turns = [(plain_node, plain_database, plain), (hooked_node, hooked_database, hooked)]
        for number in range(options.rounds + 1):
            label = f"round {number}/{options.rounds}" if number else "warming up"
            for node, database, results in turns:
                revocations = _next_revocations(rig, database)
                results.append(_time_round(rig, node, revocations, has_webhook=node is hooked_node))

                millis = median(results[-1].responses)
                report.progress(f"{label}, {store}, {node.name}: {millis:.2f} ms")
            # So that a drift in the machine's speed favours neither.
            turns.reverse()

    return plain[1:], hooked[1:]


def _next_revocations(rig: Rig, database: Database) -> dict[str, Request]:
    """One round's requests, by the id of the consent that each revokes."""
    rows = database.query(
        "SELECT id || ' ' || owner FROM consents WHERE status = 'active' "
        f"ORDER BY n LIMIT {REVOCATIONS_PER_ROUND}"
    )

    requests = {}
    for consent_id, owner in map(str.split, rows):
        token = rig.signer.sign(tokens.claims_of(owner) | {"scope": "owner.consent:manage"})
        requests[consent_id] = Request(f"/_grantway/consents/{consent_id}/revoke", token, form="")
    return requests


def _time_round(
    rig: Rig, node: Server, revocations: dict[str, Request], *, has_webhook: bool
) -> Round:
    responses = []
    answered_at = {}
    for consent_id, request in revocations.items():
        started = time.monotonic()
        reply, body = servers.send(node.port, request)
        answered_at[consent_id] = time.monotonic()
        if reply.status != HTTPStatus.OK:
            raise node.failure(f"a revocation got {reply.status} {body!r}")

        seconds = answered_at[consent_id] - started
        responses.append(seconds * 1000)
        time.sleep(max(0, 1 / REVOCATIONS_PER_SECOND - seconds))

    if not has_webhook:
        return Round(responses)

    arrived_at = rig.receiver.collect(node, "consent.revoked", revocations)
    deliveries = [(arrived_at[each] - answered_at[each]) * 1000 for each in revocations]
    return Round(responses, deliveries)


@dataclass(frozen=True)
class Drain:
    events: int
    seconds: float
    peak_megabytes: float

    def row(self, store: str) -> list[str]:
        rate = self.events / self.seconds
        figures = [f"{self.seconds:.2f}", f"{rate:,.0f}", f"{self.peak_megabytes:.1f}"]
        return [store, f"{self.events:,}", *figures]


def _backlogs(rig: Rig) -> Result:
    rows = []
    targets = []
    for store in STORES:
        before = _drain(rig, store, SMALL)
        large = _drain(rig, store, LARGE)
        after = _drain(rig, store, SMALL)

        rows += [each.row(store) for each in (before, large, after)]
        ratio = large.seconds / mean([before.seconds, after.seconds])
        title = f"Draining a backlog, {LARGE:,} events to {SMALL:,}, {store}"
        targets.append(Target(title, "at most", 12, "x", ratio))

    method = (
        "Backlogs: `consent import --notify` fills a new database while its node is stopped. The "
        "time runs from the first event's arrival to the last one's. The large backlog is compared "
        "with the mean of a small one before it and a small one after it. The peak memory includes "
        "the imported consents."
    )
    header = ["store", "events", "seconds", "events per second", "peak resident MB"]
    return Result(f"{method}\n\n{report.table(header, rows)}", targets, {})


def _drain(rig: Rig, store: str, count: int) -> Drain:
    database = rig.new_database(store)
    # A webhook gets only the events that follow its first start.
    with rig.node(database, has_webhook=True):
        pass

    lines = (imports.line(str(uuid.uuid4()), "app") for _ in range(count))
    file = imports.write(rig.workspace / "backlog.jsonl", lines)
    printed = imports.run_consent_command(database.url, rig.workspace, "import", "--notify", file)
    consents = database.query("SELECT id FROM consents")
    if len(consents) != count:
        raise BenchError(f"an import of {count} lines printed: {printed}")

    with rig.node(database, has_webhook=True) as node:
        times = rig.receiver.collect(node, "consent.granted", consents).values()
        peak = node.process.peak_resident_bytes()

    seconds = max(times) - min(times)
    report.progress(f"{store}, a backlog of {count:,} events: {seconds:.2f} s")
    return Drain(count, seconds, peak / 1e6)
