"""A provider of opaque tokens, with an introspection endpoint (RFC 7662)."""

import json
import secrets
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qs

from bench.servers import HOST
from bench.tokens import Request, claims_of, path_of


class Provider:
    def __init__(self) -> None:
        self._claims: dict[str, dict[str, object]] = {}

    def allowed_request(self) -> Request:
        """A new user's request for their own data."""
        subject = str(uuid.uuid4())
        token = secrets.token_urlsafe()
        self._claims[token] = claims_of(subject)
        return Request(path_of(subject), token)

    @contextmanager
    def serving(self) -> Iterator[str]:
        """Answers for the length of the block, at the URL that it yields."""
        claims = self._claims

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                form = self.rfile.read(int(self.headers["Content-Length"])).decode()
                token = parse_qs(form)["token"][0]
                answer = {"active": token in claims, **claims.get(token, {})}

                self.send_response(HTTPStatus.OK)
                self.end_headers()
                self.wfile.write(json.dumps(answer).encode())

            def log_message(self, *_: object) -> None:
                pass

        with HTTPServer((HOST, 0), Handler) as server:
            Thread(target=server.serve_forever, daemon=True).start()
            try:
                yield f"http://{HOST}:{server.server_port}/introspect"
            finally:
                server.shutdown()
