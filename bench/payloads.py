"""Long lists and bulk writes, each with what the gateway must serve and log for it."""

import json
import string
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from itertools import cycle, product
from pathlib import Path

from bench import databases
from bench.contenders import ORIGIN_BODY
from bench.databases import Database
from bench.servers import HOST, Server

CONSENTING_OWNERS = 1000
TIMEOUT_SECONDS = 120

HOUSEHOLDS = [f"household-{number:07}" for number in range(CONSENTING_OWNERS)]
# Names of two characters, for the smallest items.
SHORT_NAMES = [a + b for a, b in product(string.ascii_letters, repeat=2)][:CONSENTING_OWNERS]


@dataclass(frozen=True)
class Payload:
    title: str
    path: str
    body: bytes | None  # makes it a POST
    size: int  # of the JSON that the gateway decides on
    response: bytes
    log_rows: Sequence[str]

    def send(self, server: Server, token: str) -> None:
        """Fails unless the response is exactly the one that is due."""
        method = "GET" if self.body is None else "POST"
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

        try:
            with closing(HTTPConnection(HOST, server.port, timeout=TIMEOUT_SECONDS)) as connection:
                connection.request(method, self.path, self.body, headers)
                response = connection.getresponse()
                body = response.read()
        except (OSError, HTTPException) as error:
            raise server.failure(f"no response to {method} {self.path}: {error!r}") from error

        if response.status != HTTPStatus.OK or body != self.response:
            raise server.failure(
                f"{method} {self.path} got {response.status} with {len(body):,} bytes, not 200 "
                f"with the {len(self.response):,} that are due: {body[:300]!r}"
            )

    def prove(self, server: Server, token: str, database: Database) -> None:
        """The right items are served, and the log has one row for each of them and no other."""
        last_row = databases.last_log_row(database)
        self.send(server, token)
        logged = databases.logged_since(database, last_row)

        if sorted(logged) != sorted(self.log_rows):
            missing = set(self.log_rows).difference(logged)
            raise server.failure(
                f"{self.path} left {len(logged):,} rows in the log for {len(self.log_rows):,} "
                f"items, and {len(missing):,} items have none"
            )


def _compact(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _reading(number: int, owner: str) -> dict[str, object]:
    return {
        "id": f"r-{number:07}",
        "owner": owner,
        "at": "2030-01-31T12:00:00Z",
        "value": number % 997 / 1000,
        "unit": "kWh",
    }


def _publish(title: str, file: Path, owners: Sequence[str], consenting: set[str]) -> Payload:
    """Writes a list with an item for each entry of `owners`, for the origin to serve."""
    items = [_reading(number, owner) for number, owner in enumerate(owners)]
    kept = [item for item in items if item["owner"] in consenting]
    size = file.write_bytes(_compact({"count": len(items), "results": items}))

    return Payload(
        title,
        path=f"/lists/{file.name}",
        body=None,
        size=size,
        response=_compact({"results": kept}),
        log_rows=[f"read {item['owner']} {item['id']}" for item in kept],
    )


def mixed_list(folder: Path, items: int) -> Payload:
    """Every 25th item has an owner who has not consented. The others go round `HOUSEHOLDS`."""
    households = cycle(HOUSEHOLDS)
    owners = [
        f"withholder-{number % 1000:06}" if number % 25 == 0 else next(households)
        for number in range(items)
    ]
    title = f"a list of {items:,} items"
    return _publish(title, folder / f"mixed-{items}", owners, set(HOUSEHOLDS))


def list_with_an_item_each(folder: Path, owners: Sequence[str]) -> Payload:
    title = f"a list of {len(owners):,} items, each with its own owner"
    return _publish(title, folder / "an-item-each", owners, set(owners))


def bulk_write(items: int) -> Payload:
    owners = cycle(SHORT_NAMES)
    written = [{"o": next(owners), "id": number} for number in range(items)]
    body = _compact(written)

    return Payload(
        f"a bulk write of {items:,} items",
        path="/bulk",
        body=body,
        size=len(body),
        response=ORIGIN_BODY,
        log_rows=[f"write {item['o']} {item['id']}" for item in written],
    )
