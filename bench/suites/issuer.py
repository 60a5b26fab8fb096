"""Client credentials with a local RS256 key, beside bare signatures and `oidc-provider`."""

import base64
import json
import re
import subprocess
from contextlib import ExitStack
from functools import partial
from http import HTTPStatus
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import jwt

from bench import cargo, contenders, machine, processes, rounds, servers
from bench.contenders import Contender
from bench.errors import BenchError
from bench.load import Load
from bench.options import Options
from bench.report import Result, Target
from bench.servers import Server
from bench.tokens import AUDIENCE, SCOPE, Request, Signer

PROVIDER = cargo.ROOT / "crates/grantway/tests/node/provider.mjs"
FORM = f"grant_type=client_credentials&scope={SCOPE}"
VERSION_FLAGS = (("openssl", "version"), ("node", "--version"))


def run(options: Options) -> Result:
    cores = machine.pick_cores()
    ours = Contender("issuer", "Grantway", contenders.grantway_with("issuer.yaml"))
    with ExitStack() as stack:
        workspace = Path(stack.enter_context(TemporaryDirectory(prefix="grantway-bench-")))
        starting = contenders.start(ours, workspace, cores.contender, None, Signer())
        grantway, port = stack.enter_context(starting), servers.free_port()
        command: processes.Command = ["node", PROVIDER, str(port)]
        peer = stack.enter_context(
            servers.serving("node", command, folder=workspace, core=cores.contender, port=port)
        )
        running = []
        for server, path, form, keys in (
            (peer, "/token", f"{FORM}&resource=urn:{AUDIENCE}:RS256", "/jwks"),
            (grantway, "/_grantway/token", FORM, "/_grantway/token/keys"),
        ):
            _prove(server, path, form, keys)
            load = Load([_asking(path, form, "secret")], workspace, cores.load)
            load.measure(server, rounds.WARM_UP_SECONDS)
            running.append((server, load))
        bare = {"openssl": partial(_signature_micros, workspace, cores.contender, options.seconds)}
        (theirs, outcome), costs = rounds.interleave_with(running, bare, options)
    table = rounds.table({"oidc-provider": theirs, ours.title: outcome}, "oidc-provider")
    share = 100 * median(costs["openssl"]) / median(outcome.costs)
    return Result(
        f"In the same rounds, `openssl speed rsa2048` takes {rounds.spread(costs['openssl'])} µs "
        f"of CPU per signature.\n\n{table}",
        [Target("Tokens to OpenSSL's signatures", "at least", 80, "%", share)],
        {name: machine.version([name, flag]) for name, flag in VERSION_FLAGS},
    )


def _asking(path: str, form: str, secret: str) -> Request:
    pair = base64.b64encode(f"meter:{secret}".encode()).decode()
    return Request(path, None, (("Authorization", f"Basic {pair}"),), form)


def _prove(server: Server, path: str, form: str, keys: str) -> None:
    """The secret is checked, and each token is signed anew."""
    if servers.send(server.port, _asking(path, form, "x"))[0].status != HTTPStatus.UNAUTHORIZED:
        raise server.failure("a wrong secret was not refused")
    published = jwt.PyJWKSet.from_json(servers.get(server.port, keys)[1].decode())
    ids = set()
    for _ in range(2):
        token = json.loads(servers.send(server.port, _asking(path, form, "secret"))[1])
        key = published[jwt.get_unverified_header(token["access_token"])["kid"]].key
        ids.add(jwt.decode(token["access_token"], key, ["RS256"], audience=AUDIENCE)["jti"])
    if len(ids) == 1:
        raise server.failure("the same token was given twice")


def _signature_micros(folder: Path, core: int, seconds: int) -> float:
    """Without `-elapsed`, OpenSSL divides by its CPU time."""
    command = ["openssl", "speed", "-mr", "-seconds", str(seconds), "rsa2048"]
    printed = processes.run(
        command, folder=folder, output=subprocess.PIPE, timeout=10 * seconds + 30, core=core
    )
    if not (found := re.search(r"^\+F2:\d+:2048:([\d.]+)", printed, re.MULTILINE)):
        raise BenchError(f"openssl printed no rate:\n{printed}")
    return 1e6 / float(found[1])
