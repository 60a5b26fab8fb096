"""Whether ten times the lines cost an import about ten times the CPU."""

import resource
import uuid
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from bench import imports, report
from bench.databases import Database, Postgres, Sqlite
from bench.errors import BenchError
from bench.imports import Line
from bench.options import Options
from bench.report import Result, Target

SMALL, LARGE = 10_000, 100_000
STORED = 200_000
MAX_ROUNDS = 3

SHAPES: dict[str, Callable[[], Line]] = {
    "many owners": lambda: imports.line(str(uuid.uuid4()), "app"),
    "one owner": lambda: imports.line("ann", str(uuid.uuid4())),
}


def run(options: Options) -> Result:
    rounds = min(options.rounds, MAX_ROUNDS)
    rows, targets = [], []

    with TemporaryDirectory(prefix="grantway-bench-") as folder:
        workspace = Path(folder)
        for store in ("SQLite", "PostgreSQL"):
            ratios = []
            for shape, new_line in SHAPES.items():
                # PostgreSQL plans for a table with one row otherwise than for one with none.
                for stored in (1, STORED):
                    report.progress(f"{store}, {shape}, into {stored:,}")
                    database = _filled(store, workspace, stored, new_line)
                    small, large = _time_both_sizes(database, workspace, new_line, rounds)

                    ratios.append(large / small)
                    figures = [f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}x"]
                    rows.append([store, shape, f"{stored:,}", *figures])

            title = f"An import of ten times the lines, the worst case, {store}"
            targets.append(Target(title, "at most", 12, "x", max(ratios)))

    method = f"Seconds of CPU, of the command and of PostgreSQL, as medians of {rounds} rounds."
    header = ["store", "lines of", "stored before", f"{SMALL:,} lines", f"{LARGE:,} lines", "ratio"]
    return Result(f"{method}\n\n{report.table(header, rows)}", targets, {})


def _filled(store: str, folder: Path, count: int, new_line: Callable[[], Line]) -> Database:
    name = f"imports_{uuid.uuid4().hex}"
    database = Sqlite(folder / f"{name}.db") if store == "SQLite" else Postgres.create(name)

    _import(database, folder, count, new_line)
    return database


def _time_both_sizes(
    database: Database, folder: Path, new_line: Callable[[], Line], rounds: int
) -> tuple[float, float]:
    costs: dict[int, list[float]] = {SMALL: [], LARGE: []}
    for _ in range(rounds):
        for count, seconds in costs.items():
            with database.copy() as copy:
                seconds.append(_import(copy, folder, count, new_line))

    return median(costs[SMALL]), median(costs[LARGE])


def _import(database: Database, folder: Path, count: int, new_line: Callable[[], Line]) -> float:
    """Returns the seconds of CPU that it took."""
    file = imports.write(folder / "lines.jsonl", (new_line() for _ in range(count)))

    server_before = database.server_cpu_seconds()
    command_before = _cpu_seconds_of_children()
    printed = imports.run_consent_command(database.url, folder, "import", file)
    command = _cpu_seconds_of_children() - command_before
    server = database.server_cpu_seconds() - server_before

    if f"imported {count} consent" not in printed:
        raise BenchError(f"an import of {count} lines printed: {printed}")
    return command + server


def _cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
