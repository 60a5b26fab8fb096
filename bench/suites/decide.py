"""A decision for nginx's `auth_request`, beside nginx answering a fixed 200."""

from contextlib import ExitStack
from dataclasses import replace
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import cargo, contenders, machine, proof, rounds, servers, tokens
from bench.contenders import GRANTWAY
from bench.load import Load
from bench.options import Options
from bench.report import Result, Target
from bench.tokens import Request, Signer

TOKENS = 1000
PEER = "nginx, fixed 200"


def _about(path: str, token: str | None) -> Request:
    return Request("/decide/nginx", token, (("X-Original-Method", "GET"), ("X-Original-URI", path)))


def run(options: Options) -> Result:
    cargo.grantway_binary()
    signer, cores = Signer(), machine.pick_cores()
    allowed = tokens.allowed_requests(signer, TOKENS)
    requests = [_about(each.path, each.token) for each in allowed]
    with ExitStack() as stack:
        workspace = Path(stack.enter_context(TemporaryDirectory(prefix="grantway-bench-")))
        nginx = stack.enter_context(contenders.start_origin(workspace, cores.contender))
        starting = contenders.start(GRANTWAY, workspace, cores.contender, nginx, signer)
        proxy = stack.enter_context(starting)
        grantway = replace(proxy, port=proxy.internal_port or 0)
        proof.prove_forwards(grantway, requests, b"")
        reply, _ = servers.send(grantway.port, _about(allowed[0].path, allowed[1].token))
        if reply.status != HTTPStatus.FORBIDDEN:
            raise grantway.failure("someone else's path was not refused")
        load = Load(requests, workspace, cores.load)
        for server in (nginx, grantway):
            load.measure(server, rounds.WARM_UP_SECONDS)
        peer, ours = rounds.interleave([(nginx, load), (grantway, load)], options)
    table = rounds.table({PEER: peer, "Grantway, `/decide/nginx`": ours}, PEER)
    return Result(
        f"Both get the same requests, with {TOKENS:,} cached tokens.\n\n{table}",
        [Target("CPU of a decision to a fixed 200", "at most", 1.5, "x", peer.ratio_to(ours))],
        {},
    )
