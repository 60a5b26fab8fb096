"""What a long list costs the gateway in memory and CPU, and what it costs its other callers."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from threading import Event

from bench import cargo, contenders, criterion, latency, machine, payloads, report, rounds, tokens
from bench.contenders import Contender
from bench.criterion import Growth
from bench.databases import INDEX_BATCH_ROWS, Database, Postgres, Sqlite
from bench.options import Options
from bench.payloads import CONSENTING_OWNERS, HOUSEHOLDS, SHORT_NAMES, Payload
from bench.report import Result, Target
from bench.servers import Server
from bench.suites import consent
from bench.tokens import Request, Signer

# 96,000 of these are kept, which is a whole number of the batches that SQLite's log is indexed in.
LONG = 100_000
SHORT = 10_000
BULK = 360_000

WARM_UP_ITEMS = 100
WARM_UP_REQUESTS = 20
# Long enough for the allocator to give back what starting up has freed.
IDLE_SECONDS = 2

LIST_CLIENT = "list-reader"
OTHER_CLIENT = "other-caller"


@dataclass(frozen=True)
class Rig:
    workspace: Path
    origin: Server
    core: int
    signer: Signer

    def token(self, client: str) -> str:
        return self.signer.sign(tokens.claims_of(client) | {"client_id": client})

    def sqlite(self, name: str) -> Sqlite:
        return Sqlite(self.workspace / f"{name}.db")

    def node(self, database: Database, owners: Sequence[str]) -> AbstractContextManager[Server]:
        """A new process, where `owners` share with `LIST_CLIENT` and one more with the other."""
        consent.fill(
            database.url,
            self.workspace,
            owners=[*owners, "ada"],
            clients=[LIST_CLIENT] * len(owners) + [OTHER_CLIENT],
            actions=("read", "write"),
        )

        program = contenders.grantway_with("lists.yaml")
        node = Contender("lists", "Grantway", program, database=database.url)
        return contenders.start(node, self.workspace, self.core, self.origin, self.signer)


def run(options: Options) -> Result:
    cargo.grantway_binary()
    cores = machine.pick_cores()

    with (
        TemporaryDirectory(prefix="grantway-bench-") as folder,
        contenders.start_origin(Path(folder), cores.load, "files.conf") as origin,
        machine.pinned_to(cores.load),
    ):
        rig = Rig(Path(folder), origin, cores.contender, Signer())
        files = rig.workspace / "origin" / "lists"
        files.mkdir()
        long = payloads.mixed_list(files, LONG)

        parts = [
            _memory(rig, files, long),
            _cpu(rig, payloads.mixed_list(files, SHORT), long, options),
            _other_caller(rig, long, options),
        ]

    intro = (
        f"The gateway has one core, and the access log is on. A list's items go round "
        f"{CONSENTING_OWNERS:,} consenting owners, and every 25th has an owner who has not "
        "consented. Each response is compared with the one that is due. Before anything is timed, "
        "the log must have exactly one row for each kept item."
    )
    body = "\n\n".join([intro, *(part.body for part in parts)])
    return Result(body, [target for part in parts for target in part.targets], {})


def _memory(rig: Rig, files: Path, long: Payload) -> Result:
    many_owners = [f"household-{number:07}" for number in range(LONG)]
    warm_up = payloads.mixed_list(files, WARM_UP_ITEMS)
    cases = [
        (long, warm_up, HOUSEHOLDS),
        (payloads.bulk_write(BULK), payloads.bulk_write(WARM_UP_ITEMS), SHORT_NAMES),
        (payloads.list_with_an_item_each(files, many_owners), warm_up, many_owners),
    ]
    token = rig.token(LIST_CLIENT)

    rows = []
    targets = []
    for number, (payload, warm_up, owners) in enumerate(cases):
        database = rig.sqlite(f"memory-{number}")
        with rig.node(database, owners) as server:
            for _ in range(WARM_UP_REQUESTS):
                warm_up.send(server, token)
            time.sleep(IDLE_SECONDS)

            server.process.reset_peak_resident_bytes()
            idle = server.process.peak_resident_bytes()
            payload.prove(server, token, database)
            database.settle()
            peak = server.process.peak_resident_bytes()

        multiple = (peak - idle) / payload.size
        report.progress(f"{payload.title}: {multiple:.1f}x its size in memory")
        megabytes = [f"{size / 1e6:.1f}" for size in (payload.size, idle, peak)]
        rows.append([payload.title, *megabytes, f"{multiple:.2f}x"])
        targets.append(Target(f"Memory to size, {payload.title}", "at most", 6, "x", multiple))

    method = (
        f"Memory: each case has a new process on SQLite, warmed with {WARM_UP_REQUESTS} requests "
        f"of {WARM_UP_ITEMS} items. The peak is that of one request, until its rows are indexed."
    )
    header = ["what", "size MB", "idle resident MB", "peak resident MB", "growth to size"]
    return Result(f"{method}\n\n{report.table(header, rows)}", targets, {})


def _cpu(rig: Rig, short: Payload, long: Payload, options: Options) -> Result:
    database = rig.sqlite("cpu")
    token = rig.token(LIST_CLIENT)
    rows_per_turn = len(long.log_rows)

    def nanos_per_list(server: Server, payload: Payload) -> float:
        lists = rows_per_turn // len(payload.log_rows)
        before = server.process.cpu_seconds()
        for _ in range(lists):
            payload.send(server, token)
        database.settle()
        return (server.process.cpu_seconds() - before) * 1e9 / lists

    short_costs: list[float] = []
    long_costs: list[float] = []
    turns = [(short, short_costs), (long, long_costs)]

    with rig.node(database, HOUSEHOLDS) as server:
        short.prove(server, token, database)
        long.prove(server, token, database)
        database.settle()

        for number in range(options.rounds):
            for payload, costs in turns:
                costs.append(nanos_per_list(server, payload))
                outcome = f"{payload.title}: {costs[-1] / 1e6:.0f} ms CPU"
                report.progress(f"round {number + 1}/{options.rounds}, {outcome}")
            # The log grows, which must not always count against the same size.
            turns.reverse()

    growth = Growth(short_costs, long_costs)
    method = (
        f"CPU: on SQLite, one long list takes turns with {LONG // SHORT} short ones. Either turn "
        f"logs {rows_per_turn:,} rows, and lasts until the node has indexed as many "
        f"({INDEX_BATCH_ROWS:,} at a time)."
    )
    row = growth.row(f"a list of {SHORT:,} items, and of {LONG:,}", "ms")
    title = f"CPU of a list, {LONG:,} items to {SHORT:,}"
    return Result(
        f"{method}\n\n{criterion.table(row)}", [Target(title, "at most", 12, "x", growth.ratio)], {}
    )


@dataclass(frozen=True)
class Latencies:
    """The milliseconds that each request took, round by round."""

    rounds: list[list[float]]

    @property
    def p99(self) -> float:
        return median(map(_p99, self.rounds))

    def row(self, store: str, condition: str) -> list[str]:
        everything = [millis for each in self.rounds for millis in each]
        p99s = rounds.spread([_p99(each) for each in self.rounds])
        return [store, condition, f"{median(everything):.1f}", p99s, f"{max(everything):.1f}"]


def _p99(millis: list[float]) -> float:
    return quantiles(millis, n=100, method="inclusive")[98]


def _other_caller(rig: Rig, long: Payload, options: Options) -> Result:
    stores: dict[str, Database] = {
        "SQLite": rig.sqlite("latency"),
        "PostgreSQL": Postgres.create("lists"),
    }

    rows = []
    targets = []
    for store, database in stores.items():
        report.progress(f"another caller, on {store}")
        alone, beside_lists = _time_other_caller(rig, database, long, options)

        rows.append(alone.row(store, "alone"))
        rows.append(beside_lists.row(store, "beside lists"))
        title = f"Another caller's p99, beside lists to alone, {store}"
        targets.append(Target(title, "at most", 3, "x", beside_lists.p99 / alone.p99))

    method = (
        f"Another caller: a second client reads one owner's data under consent, "
        f"{latency.REQUESTS_PER_SECOND} times a second, and does not wait for one response before "
        f"it sends the next request. Rounds of {options.seconds} s alone take turns with rounds in "
        f"which the first client fetches lists of {LONG:,} items back to back. The p99 is the "
        "median of the rounds' p99s. Both clients and the origin share the second core, and "
        "PostgreSQL may use either."
    )
    header = ["store", "the caller", "median ms", "p99 ms (min\N{EN DASH}max)", "slowest ms"]
    return Result(f"{method}\n\n{report.table(header, rows)}", targets, {})


def _time_other_caller(
    rig: Rig, database: Database, long: Payload, options: Options
) -> tuple[Latencies, Latencies]:
    """Alone, and beside lists."""
    token = rig.token(LIST_CLIENT)
    read = Request(tokens.path_of("ada"), rig.token(OTHER_CLIENT))
    alone = []
    beside_lists = []

    with rig.node(database, HOUSEHOLDS) as server:
        long.prove(server, token, database)
        latency.measure(server, read, seconds=1)

        for number in range(options.rounds):
            database.settle()
            alone.append(latency.measure(server, read, options.seconds))
            with _sending_back_to_back(long, server, token):
                beside_lists.append(latency.measure(server, read, options.seconds))

            report.progress(
                f"round {number + 1}/{options.rounds}, p99: {_p99(alone[-1]):.1f} ms alone, "
                f"{_p99(beside_lists[-1]):.1f} ms beside lists"
            )

    return Latencies(alone), Latencies(beside_lists)


@contextmanager
def _sending_back_to_back(payload: Payload, server: Server, token: str) -> Iterator[None]:
    """Sends it again and again for the length of the block, and lets the last request finish."""
    stop = Event()

    def send_until_stopped() -> None:
        while not stop.is_set():
            payload.send(server, token)

    with ThreadPoolExecutor(max_workers=1) as pool:
        sending = pool.submit(send_until_stopped)
        try:
            yield
        finally:
            stop.set()
        sending.result()
