"""The job's signing key, tokens and requests."""

import time
import uuid
from dataclasses import dataclass

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from jwt.algorithms import RSAAlgorithm

ISSUER = "https://issuer.example"
AUDIENCE = "api"
SCOPE = "data:read"
KEY_ID = "bench"
KEY_BITS = 2048
LIFETIME_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Request:
    path: str
    token: str | None
    headers: tuple[tuple[str, str], ...] = ()
    form: str | None = None  # makes it a POST
    content_type: str = "application/x-www-form-urlencoded"

    def parts(self) -> tuple[str, dict[str, str]]:
        """The method and the headers."""
        headers = dict(self.headers)
        if self.token is not None:
            headers["Authorization"] = f"Bearer {self.token}"
        if self.form is None:
            return "GET", headers
        headers["Content-Type"] = self.content_type
        return "POST", headers | {"Content-Length": str(len(self.form))}

    def on_the_wire(self) -> str:
        method, headers = self.parts()
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        return f"{method} {self.path} HTTP/1.1\r\nHost: bench\r\n{lines}\r\n{self.form or ''}"


class Signer:
    """An issuer with a fresh RSA key."""

    def __init__(self) -> None:
        self._key = rsa.generate_private_key(public_exponent=65537, key_size=KEY_BITS)

    def public_pem(self) -> bytes:
        return self._key.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)

    def jwks(self) -> dict[str, object]:
        key = RSAAlgorithm.to_jwk(self._key.public_key(), as_dict=True)
        return {"keys": [{**key, "kid": KEY_ID, "alg": "RS256"}]}

    def sign(self, claims: dict[str, object]) -> str:
        return jwt.encode(claims, self._key, "RS256", headers={"typ": "at+jwt", "kid": KEY_ID})


def claims_of(subject: str) -> dict[str, object]:
    """Claims that pass. Those that nobody checks bring the token to a realistic 1 KB."""
    now = int(time.time())
    return {
        "iss": ISSUER,
        "aud": AUDIENCE,
        "sub": subject,
        "exp": now + LIFETIME_SECONDS,
        "iat": now,
        "jti": str(uuid.uuid4()),
        "client_id": "farm-app",
        "scope": f"openid profile {SCOPE} email",
        "sid": str(uuid.uuid4()),
        "auth_time": now,
        "roles": ["member", "producer", "offline_access"],
        "name": "Ada Example",
        "locale": "en-GB",
        "email": f"{subject}@mail.example",
        "email_verified": True,
    }


def path_of(owner: str) -> str:
    return f"/users/{owner}/data"


def allowed_requests(signer: Signer, count: int) -> list[Request]:
    """One request each from `count` users, for their own data."""
    subjects = (str(uuid.uuid4()) for _ in range(count))
    return [Request(path_of(subject), signer.sign(claims_of(subject))) for subject in subjects]
