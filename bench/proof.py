"""Shows that a contender does the whole job, since one that skips a check would look fast."""

import time
from collections.abc import Iterable
from http import HTTPStatus
from http.client import HTTPException

from bench import servers
from bench.servers import Server
from bench.tokens import AUDIENCE, ISSUER, SCOPE, Request, Signer, claims_of, path_of

REFUSALS = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)


def prove_forwards(server: Server, requests: Iterable[Request], origin_body: bytes) -> None:
    for request in requests:
        status, body = _send(server, request)
        if (status, body) != (HTTPStatus.OK, origin_body):
            raise server.failure(f"a good token got {status} {body[:300]!r}, not the origin's 200")


def prove_refuses(server: Server, signer: Signer, origin_body: bytes) -> None:
    """Each case differs from a request that passes in one thing only."""
    claims = claims_of("ada")
    path = path_of("ada")
    token = signer.sign(claims)
    # First, so that the cases below meet a cache that knows the good token.
    prove_forwards(server, [Request(path, token)], origin_body)

    def changed(**changes: object) -> Request:
        merged = {name: value for name, value in (claims | changes).items() if value is not None}
        return Request(path, signer.sign(merged))

    unsigned, _, signature = token.rpartition(".")
    other_unsigned = signer.sign(claims | {"name": "Bob Example"}).rpartition(".")[0]
    other_signature = Signer().sign(claims).rpartition(".")[2]
    # Further back than any contender's allowance for clock skew.
    an_hour_ago = int(time.time()) - 3600
    cases = {
        "no token": Request(path, None),
        "another key's signature": Request(path, f"{unsigned}.{other_signature}"),
        "another token's signature": Request(path, f"{other_unsigned}.{signature}"),
        "a wrong issuer": changed(iss=f"{ISSUER}.other.example"),
        "a wrong audience": changed(aud=f"{AUDIENCE}x"),
        "an expired token": changed(iat=an_hour_ago - 300, exp=an_hour_ago),
        "no scope claim": changed(scope=None),
        "other scopes only": changed(scope="openid profile"),
        f"the scope {SCOPE}x": changed(scope=f"openid {SCOPE}x"),
        f"the scope x{SCOPE}": changed(scope=f"x{SCOPE} openid"),
        "someone else's path": Request(path_of("bob"), token),
        "an owner whose name starts with the subject": Request(path_of("adam"), token),
    }
    for flaw, request in cases.items():
        status, _ = _send(server, request)
        if status not in REFUSALS:
            raise server.failure(f"a request with {flaw} got {status}, not 401 or 403")


def _send(server: Server, request: Request) -> tuple[int, bytes]:
    try:
        reply, body = servers.send(server.port, request)
    except (OSError, HTTPException) as error:
        raise server.failure(f"no reply to GET {request.path}: {error!r}") from error
    return reply.status, body
