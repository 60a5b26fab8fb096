"""The proxies under comparison, and the origin behind them."""

import json
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

from bench import cargo, servers, tokens
from bench.processes import Command
from bench.servers import Server
from bench.tokens import Signer

ORIGIN_BODY = b'{"ok":true}'
TOKEN_CACHE = 100_000


@dataclass(frozen=True)
class Program:
    # A function, so that Grantway is built only for a run that includes it.
    locate: Callable[[], str | Path]
    template: str
    arguments: tuple[str, ...]  # the config file's path follows these
    version_flag: str
    has_readyz: bool = False

    def command(self, config: Path) -> Command:
        return [self.locate(), *self.arguments, config]


@dataclass(frozen=True)
class Contender:
    name: str
    title: str
    program: Program
    checks_tokens: bool = True
    token_cache: int = 0
    database: str = ""
    introspection_url: str = ""


_NGINX = Program(lambda: "nginx", "nginx.conf", ("-e", "stderr", "-p", ".", "-c"), "-v")
_HAPROXY = Program(lambda: "haproxy", "haproxy.cfg", ("-db", "-f"), "-v")
_ENVOY = Program(
    lambda: "envoy",
    "envoy.yaml",
    ("--concurrency", "1", "--disable-hot-restart", "--log-level", "warn", "-c"),
    "--version",
)
_GRANTWAY = Program(
    cargo.grantway_binary, "grantway.yaml", ("serve", "-c"), "--version", has_readyz=True
)

NGINX = Contender("nginx", "nginx, no check", _NGINX, checks_tokens=False)
HAPROXY = Contender("haproxy", "HAProxy", _HAPROXY)
ENVOY = Contender("envoy", "Envoy", _ENVOY, token_cache=TOKEN_CACHE)
GRANTWAY = Contender("grantway", "Grantway", _GRANTWAY, token_cache=TOKEN_CACHE)
GRANTWAY_NOCACHE = Contender("grantway-nocache", "Grantway with `token_cache: 0`", _GRANTWAY)

CONTENDERS = [NGINX, HAPROXY, ENVOY, GRANTWAY, GRANTWAY_NOCACHE]

BASELINE = None
if _binary := os.environ.get("GRANTWAY_BASELINE_BIN"):
    _program = replace(_GRANTWAY, locate=Path(_binary).absolute)
    BASELINE = Contender("baseline", "Grantway, baseline", _program, token_cache=TOKEN_CACHE)
    CONTENDERS.append(BASELINE)


def grantway_with(template: str) -> Program:
    return replace(_GRANTWAY, template=template)


def start_origin(
    workspace: Path, core: int, template: str = "origin.conf"
) -> AbstractContextManager[Server]:
    folder = workspace / "origin"
    folder.mkdir()
    port = servers.free_port()
    values = {"port": port, "body": ORIGIN_BODY.decode()}
    config = servers.render(template, folder / template, values)
    return servers.serving("origin", _NGINX.command(config), folder=folder, core=core, port=port)


def start(
    contender: Contender, workspace: Path, core: int, origin: Server | None, signer: Signer
) -> AbstractContextManager[Server]:
    program = contender.program
    folder = workspace / contender.name
    folder.mkdir(exist_ok=True)
    (folder / "public.pem").write_bytes(signer.public_pem())
    (folder / "jwks.json").write_text(json.dumps(signer.jwks()))
    port = servers.free_port()
    internal_port = servers.free_port() if program.has_readyz else None
    values = {
        "port": port,
        "internal_port": internal_port,
        "origin_port": origin and origin.port,
        "issuer": tokens.ISSUER,
        "audience": tokens.AUDIENCE,
        "scope": tokens.SCOPE,
        "token_cache": contender.token_cache,
        "database": contender.database,
        "introspection_url": contender.introspection_url,
    }
    config = servers.render(program.template, folder / program.template, values)
    return servers.serving(
        contender.name,
        program.command(config),
        folder=folder,
        core=core,
        port=port,
        readyz_port=internal_port,
    )
