"""The instructions that one request takes, which a busy host does not change.

Each contender runs twice under cachegrind, with few requests and with many. The difference leaves
out the start, the stop, and each token's first verification.
"""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from http import HTTPStatus
from http.client import HTTPConnection
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import contenders, machine, report, servers, tokens
from bench.contenders import BASELINE, GRANTWAY, ORIGIN_BODY, Contender, Program
from bench.options import Options
from bench.provider import Provider
from bench.report import Result, Target
from bench.servers import Server
from bench.tokens import Request, Signer

TOKENS = 100
FEW = 1_000
MANY = 11_000
COUNTS = "cachegrind.out"


def run(_options: Options) -> Result:
    signer = Signer()
    provider = Provider()
    signed = tokens.allowed_requests(signer, TOKENS)
    unsigned = [provider.allowed_request() for _ in range(TOKENS)]
    cores = machine.pick_cores()

    with ExitStack() as stack:
        workspace = Path(stack.enter_context(TemporaryDirectory(prefix="grantway-bench-")))
        origin = stack.enter_context(contenders.start_origin(workspace, cores.load))
        opaque = Contender(
            "opaque",
            "Grantway, opaque tokens",
            contenders.grantway_with("opaque.yaml"),
            introspection_url=stack.enter_context(provider.serving()),
        )

        def count(contender: Contender, requests: Sequence[Request], number: int) -> int:
            report.progress(f"{contender.name}: {number:,} requests")
            counted = replace(contender, program=_under_cachegrind(contender.program))
            with contenders.start(counted, workspace, cores.contender, origin, signer) as server:
                _send(server, requests, number)
            return _take_total(workspace / contender.name / COUNTS)

        def cost(contender: Contender, requests: Sequence[Request]) -> float:
            more = count(contender, requests, MANY) - count(contender, requests, FEW)
            return more / (MANY - FEW)

        costs = {GRANTWAY: cost(GRANTWAY, signed), opaque: cost(opaque, unsigned)}
        if BASELINE:
            costs[BASELINE] = cost(BASELINE, signed)

    rows = [[contender.title, f"{each:,.0f}"] for contender, each in costs.items()]
    table = report.table(["contender", "instructions per request"], rows)
    growth = costs[GRANTWAY] / costs[BASELINE] if BASELINE else None
    targets = [
        Target("Instructions, to the baseline", "at most", 1.03, "x", growth),
        Target("Instructions, opaque to JWT", "at most", 1.1, "x", costs[opaque] / costs[GRANTWAY]),
    ]
    intro = f"{TOKENS} cached tokens, one request at a time, outside the kernel."
    versions = {"valgrind": machine.version(["valgrind", "--version"])}
    return Result(f"{intro}\n\n{table}", targets, versions)


def _under_cachegrind(program: Program) -> Program:
    options = ("--tool=cachegrind", "--cache-sim=no", f"--cachegrind-out-file={COUNTS}")
    arguments = (*options, str(program.locate()), *program.arguments)
    return replace(program, locate=lambda: "valgrind", arguments=arguments)


def _send(server: Server, requests: Sequence[Request], number: int) -> None:
    connection = HTTPConnection(servers.HOST, server.port, timeout=servers.READY_SECONDS)

    with closing(connection):
        for request in islice(cycle(requests), number):
            method, headers = request.parts()
            connection.request(method, request.path, headers=headers)
            reply = connection.getresponse()
            if (reply.status, reply.read()) != (HTTPStatus.OK, ORIGIN_BODY):
                raise server.failure(f"a good token got {reply.status}, not the origin's 200")


def _take_total(file: Path) -> int:
    """The file's last line is `summary: NUMBER`."""
    total = int(file.read_text().split()[-1])
    file.unlink()
    return total
