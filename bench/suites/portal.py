"""How long the portal's pages take for an owner with a long log."""

import json
import re
import sqlite3
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

from bench import cargo, contenders, machine, report, servers, tokens
from bench.contenders import Contender
from bench.options import Options
from bench.report import Result, Target
from bench.servers import Server
from bench.tokens import Signer

# The server takes the log in by batches of this size, so up to so many records always wait.
UNCOUNTED = 32_000
RECORDS = 1_000_000
OWNER, PASSWORD = "ann", "a long password"
CLIENTS = 5
DAYS = 365
VIEWS = 20


class Browser:
    def __init__(self, server: Server) -> None:
        self._base = f"http://{servers.HOST}:{server.port}/_grantway/"
        self._opener = build_opener(ProxyHandler({}), HTTPCookieProcessor())

    def open(self, path: str, body: str | None = None, token: str = "") -> str:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        request = Request(self._base + path, body.encode() if body else None, headers)
        with self._opener.open(request, timeout=60) as reply:
            page: bytes = reply.read()
        return page.decode()

    def submit(self, path: str, fields: dict[str, str]) -> None:
        [csrf, *_] = re.findall(r'name="csrf" value="([^"]*)', self.open(path))
        self.open(path, urlencode(fields | {"csrf": csrf}))


def run(_options: Options) -> Result:
    signer, rows = Signer(), []
    with TemporaryDirectory(prefix="grantway-bench-") as folder:
        workspace, program = Path(folder), contenders.grantway_with("portal.yaml")
        database = workspace / "portal.db"
        portal = Contender("portal", "", program, database=f"sqlite:{database}")
        core = machine.pick_cores().contender
        with contenders.start(portal, workspace, core, None, signer) as server:
            browser = _signed_in(server, workspace / "portal" / "portal.yaml")
            request = _share_and_ask(browser, signer)
            _fill(database)
            for title, path, proof in _pages(request):
                times = []
                for _ in range(VIEWS):
                    started = time.perf_counter()
                    page = browser.open(f"portal/{path}")
                    times.append((time.perf_counter() - started) * 1000)
                    if proof not in page:
                        raise server.failure(f"`{path}` does not say `{proof}`")
                rows.append((title, statistics.median(times), max(times)))
    table = report.table(
        ["page", "median ms", "slowest ms"],
        [[title, f"{median:.1f}", f"{slowest:.1f}"] for title, median, slowest in rows],
    )
    intro = (
        f"{RECORDS:,} records over {DAYS} days in SQLite. Every tenth is one owner's, "
        f"from {CLIENTS} clients in turn. {VIEWS} views of each page."
    )
    slowest = max(slowest for *_, slowest in rows)
    return Result(
        f"{intro}\n\n{table}", [Target("The slowest view", "under", 100, " ms", slowest)], {}
    )


def _pages(request: str) -> list[tuple[str, str, str]]:
    """Each one's title and path, and something that it must say."""
    start = (datetime.now(UTC) - timedelta(days=DAYS + 1)).date()
    return [
        ("Requests", "requests", "Tariff Check"),
        ("One request", f"requests/{request}", "This replaces"),
        ("Sharing", "sharing", "activity?who="),
        ("Share", "share?who=client:client-0", "Tariff Check"),
        ("Activity", "activity", "Use over time"),
        ("Activity, the whole year", f"activity?from={start}", "20,000 uses"),
        ("Activity, one client", "activity?who=client:client-1", "Use over time"),
        ("Activity, the oldest days", f"activity?to={start + timedelta(days=2)}", "Show older"),
        ("Activity, no match", "activity?who=client:client-1&kind=changed", "Nothing matches"),
    ]


def _signed_in(server: Server, rules: Path) -> Browser:
    add = [str(cargo.grantway_binary()), "-c", str(rules), "user", "add", OWNER]
    subprocess.run(add, input=PASSWORD.encode(), capture_output=True, check=True, timeout=60)
    browser = Browser(server)
    browser.submit("sign-in", {"name": OWNER, "password": PASSWORD})
    return browser


def _share_and_ask(browser: Browser, signer: Signer) -> str:
    """Gives each client a consent, and the id of one more request."""

    def ask(client: str) -> str:
        token = signer.sign(tokens.claims_of(client) | {"client_id": client})
        wish = json.dumps({"owner": OWNER, "access": {"Readings": ["read"]}})
        return str(json.loads(browser.open("consent-requests", wish, token))["id"])

    for number in range(CLIENTS):
        accept = {"decision": "accept", "access": "read:Readings"}
        browser.submit(f"portal/requests/{ask(f'client-{number}')}", accept)
    return ask("client-0")


def _records() -> Iterator[tuple[str, int, str, str, str]]:
    now, span = time.time_ns() // 1_000_000, DAYS * 86_400_000
    for number in range(RECORDS):
        owner = f"owner-{number % 10_000}" if number % 10 else OWNER
        client, at = f"client-{number // 10 % CLIENTS}", now - span + number * span // RECORDS
        yield owner, at, client, f"client:{client}", tokens.path_of(owner)


def _fill(database: Path) -> None:
    """Writes the log directly, since its times lie in the past, and waits for the server's sums."""
    report.progress(f"writing {RECORDS:,} log records")
    with closing(sqlite3.connect(database, timeout=60)) as connection:
        connection.execute("PRAGMA cache_size = -400000")
        with connection:
            connection.executemany(
                "INSERT INTO access_log (owner, at, subject, client, grantee, path, "
                "event, data, action, method) "
                "VALUES (?1, ?2, ?3, ?3, ?4, ?5, 'read', 'Readings', 'read', 'GET')",
                _records(),
            )
        deadline = time.monotonic() + 300
        while time.monotonic() < deadline:
            if connection.execute("SELECT counted FROM state").fetchone()[0] > RECORDS - UNCOUNTED:
                break
            time.sleep(1)
