"""Writes files of consents, and runs `grantway consent` on a database."""

import json
import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path

from bench import cargo, processes

TIMEOUT_SECONDS = 900

Line = Mapping[str, object]


def line(owner: str, client: str, **more: object) -> Line:
    """The owner lets the client read."""
    terms = {"owner": owner, "grantee": {"client": client}, "access": {"Readings": ["read"]}}
    return terms | {"purpose": "Comparing tariffs"} | more


def write(file: Path, lines: Iterable[Line]) -> Path:
    with file.open("w") as out:
        for each in lines:
            print(json.dumps(each), file=out)
    return file


def run_consent_command(database: str, folder: Path, *arguments: str | Path) -> str:
    """Returns what the command printed."""
    rules = folder / "import.yaml"
    keys = {"database": database, "apis": ["consent"], "data_types": {"Readings": {}}}
    rules.write_text(json.dumps(keys))

    command: processes.Command = [cargo.grantway_binary(), "-c", rules, "consent", *arguments]
    return processes.run(command, folder=folder, output=subprocess.PIPE, timeout=TIMEOUT_SECONDS)
