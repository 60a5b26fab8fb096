"""Makes a database for a node, and looks into its access log."""

import os
import shutil
import sqlite3
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import processes
from bench.errors import BenchError

# On SQLite, a node indexes its log once this many rows have gathered.
INDEX_BATCH_ROWS = 32_000
WAIT_SECONDS = 120


@dataclass(frozen=True)
class Sqlite:
    file: Path

    @property
    def url(self) -> str:
        return f"sqlite:{self.file}"

    def query(self, statement: str) -> list[str]:
        """The first column of each row."""
        with closing(sqlite3.connect(self.file, timeout=WAIT_SECONDS)) as connection, connection:
            return [str(row[0]) for row in connection.execute(statement)]

    @contextmanager
    def copy(self) -> Iterator["Sqlite"]:
        """A copy that lasts as long as the block. Nothing may have this database open."""
        with TemporaryDirectory(dir=self.file.parent) as folder:
            self.query("PRAGMA wal_checkpoint(TRUNCATE)")
            yield Sqlite(Path(shutil.copy(self.file, folder)))

    def server_cpu_seconds(self) -> float:
        """SQLite has no server."""
        return 0

    def settle(self) -> None:
        """Waits until the node has indexed every full batch of its log."""
        backlog = "SELECT coalesce(max(n), 0) - (SELECT counted FROM state) FROM access_log"
        deadline = time.monotonic() + WAIT_SECONDS

        while int(self.query(backlog)[0]) >= INDEX_BATCH_ROWS:
            if time.monotonic() > deadline:
                raise BenchError(f"the log is not indexed after {WAIT_SECONDS} s")
            time.sleep(0.1)

        # The last batch can be read before its checkpoint has ended.
        time.sleep(0.3)


@dataclass(frozen=True)
class Postgres:
    url: str

    @classmethod
    def create(cls, name: str) -> "Postgres":
        server = os.environ["GRANTWAY_TEST_POSTGRES"]
        cls(f"{server}/postgres").query(f"CREATE DATABASE {name}")
        return cls(f"{server}/{name}")

    def query(self, statement: str) -> list[str]:
        """The rows of a statement that selects one column."""
        flags = ["--no-psqlrc", "--quiet", "--tuples-only", "--no-align"]
        command = ["psql", *flags, "--command", statement, self.url]
        printed = processes.run(
            command, folder=Path("/"), output=subprocess.PIPE, timeout=WAIT_SECONDS
        )
        return printed.splitlines()

    @contextmanager
    def copy(self) -> Iterator["Postgres"]:
        """A copy that lasts as long as the block. Nothing may have this database open."""
        server, _, name = self.url.rpartition("/")
        admin = Postgres(f"{server}/postgres")

        admin.query(f"CREATE DATABASE {name}_copy TEMPLATE {name} STRATEGY FILE_COPY")
        yield Postgres(f"{self.url}_copy")
        admin.query(f"DROP DATABASE {name}_copy WITH (FORCE)")

    def server_cpu_seconds(self) -> float:
        """The CPU time of the whole server so far."""
        main_process = self.query("SELECT pg_read_file('postmaster.pid')")[0]
        return processes.cpu_seconds_of_tree(int(main_process))

    def settle(self) -> None:
        """PostgreSQL indexes each row as it is written, so there is nothing to wait for."""


Database = Sqlite | Postgres


def last_log_row(database: Database) -> int:
    return int(database.query("SELECT coalesce(max(n), 0) FROM access_log")[0])


def logged_since(database: Database, row: int) -> list[str]:
    """Each later row of the access log, as `EVENT OWNER ITEM`."""
    text = "event || ' ' || owner || ' ' || coalesce(item, '')"
    return database.query(f"SELECT {text} FROM access_log WHERE n > {row}")
