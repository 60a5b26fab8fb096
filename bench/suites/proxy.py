"""Grantway beside HAProxy, Envoy and a plain nginx, by CPU time per request.

Throughput would not tell them apart: wrk and the origin share a core, which fills up before a
fast proxy's does.
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from bench import contenders, machine, proof, report, rounds, tokens
from bench.contenders import (
    ENVOY,
    GRANTWAY,
    GRANTWAY_NOCACHE,
    HAPROXY,
    NGINX,
    ORIGIN_BODY,
    Contender,
)
from bench.load import CONNECTIONS, Load
from bench.options import Options
from bench.report import Result, Target
from bench.rounds import WARM_UP_SECONDS, Outcome
from bench.servers import Server
from bench.tokens import Request, Signer

TOKENS = 1000


Outcomes = Mapping[Contender, Outcome]


def run(options: Options) -> Result:
    chosen = [each for each in contenders.CONTENDERS if each.name in options.contenders]
    # Before anything is started, as locating Grantway may take a whole build.
    versions = _versions(chosen)
    signer = Signer()
    requests = tokens.allowed_requests(signer, TOKENS)
    outcomes = _compare(chosen, signer, requests, options)
    size = fmean(len(request.token or "") for request in requests)
    intro = (
        f"{TOKENS:,} RS256 tokens of {size:,.0f} bytes over {CONNECTIONS} connections. "
        "Each contender has one core; wrk and the origin share another.\n"
        f"Medians over {options.rounds} x {options.seconds} s, in interleaved rounds. "
        "The ratio compares requests per CPU second."
    )
    table = rounds.table({each.title: outcome for each, outcome in outcomes.items()}, HAPROXY.title)
    return Result(f"{intro}\n\n{table}", _targets(outcomes), versions)


def _versions(chosen: Sequence[Contender]) -> dict[str, str]:
    # nginx is the origin too, so it is in every run.
    programs = dict.fromkeys(each.program for each in (NGINX, *chosen))
    commands = [(each.locate(), each.version_flag) for each in programs] + [("wrk", "--version")]
    return {Path(command[0]).name: machine.version(command) for command in commands}


def _compare(
    chosen: Sequence[Contender], signer: Signer, requests: Sequence[Request], options: Options
) -> Outcomes:
    cores = machine.pick_cores()
    with ExitStack() as stack:
        workspace = Path(stack.enter_context(TemporaryDirectory(prefix="grantway-bench-")))
        origin = stack.enter_context(contenders.start_origin(workspace, cores.load))
        load = Load(requests, workspace, cores.load)
        running: dict[Contender, Server] = {}
        for contender in chosen:
            report.progress(f"{contender.name}: starting, proving and warming up")
            server = stack.enter_context(
                contenders.start(contender, workspace, cores.contender, origin, signer)
            )
            proof.prove_forwards(server, requests, ORIGIN_BODY)
            if contender.checks_tokens:
                proof.prove_refuses(server, signer, ORIGIN_BODY)
            load.measure(server, min(WARM_UP_SECONDS, options.seconds))
            running[contender] = server
        outcomes = rounds.interleave([(server, load) for server in running.values()], options)
        return dict(zip(running, outcomes, strict=True))


def _ratio(outcomes: Outcomes, contender: Contender, peer: Contender) -> float | None:
    if contender not in outcomes or peer not in outcomes:
        return None
    return outcomes[contender].ratio_to(outcomes[peer])


def _targets(outcomes: Outcomes) -> list[Target]:
    def speed(contender: Contender, peer: Contender, factor: float) -> Target:
        title = f"Requests per CPU second, {contender.title} to {peer.title}"
        return Target(title, "at least", factor, "x", _ratio(outcomes, contender, peer))

    def memory(contender: Contender) -> Target:
        peak = outcomes[contender].peak_megabytes if contender in outcomes else None
        return Target(f"Peak resident memory, {contender.title}", "under", 40, " MB", peak)

    tail = None
    if GRANTWAY in outcomes and NGINX in outcomes:
        tail = outcomes[GRANTWAY].p99_millis / outcomes[NGINX].p99_millis
    return [
        speed(GRANTWAY, NGINX, 1),
        Target(f"p99, {GRANTWAY.title} to {NGINX.title}", "at most", 1.25, "x", tail),
        speed(GRANTWAY, HAPROXY, 2),
        speed(GRANTWAY, ENVOY, 3),
        speed(GRANTWAY_NOCACHE, HAPROXY, 1.4),
        memory(GRANTWAY),
        memory(GRANTWAY_NOCACHE),
    ]
