"""Gets and verifies tokens with authlib from several threads, until well after a key rotation.

The key set is read once a second and never for an unknown key, so a key that signed before it was
published would fail. The argument is the gateway's address.
"""

import os
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed

import requests
from authlib.integrations.requests_client import OAuth2Session
from authlib.jose import JsonWebKey, jwt

gateway = sys.argv[1]
found = requests.get(f"{gateway}/_grantway/.well-known/openid-configuration", timeout=30).json()
expected = {"iss": {"value": found["issuer"]}, "aud": {"value": "api"}, "exp": {"essential": True}}
deadline = time.monotonic() + 90


def load(method):
    session = OAuth2Session("c", "s", token_endpoint_auth_method=method)
    signed_by, first, keys, read_at = Counter(), None, None, float("-inf")
    while len(signed_by) < 2 or min(signed_by.values()) < 20:
        assert time.monotonic() < deadline, signed_by
        token = session.fetch_token(found["token_endpoint"], grant_type="client_credentials")
        first = first or token
        if time.monotonic() - read_at > 1:
            read_at = time.monotonic()
            keys = JsonWebKey.import_key_set(requests.get(found["jwks_uri"], timeout=30).json())
        for each in (first, token):
            claims = jwt.decode(each["access_token"], keys, claims_options=expected)
            claims.validate()
        assert session.get(gateway).status_code == 200
        signed_by[claims.header["kid"]] += 1
        if signed_by.total() == 20:
            # One write: print makes two, and those of two threads can mix.
            os.write(1, b"under load\n")
    return signed_by


with ThreadPoolExecutor() as threads:
    methods = ["client_secret_basic", "client_secret_post"] * 2
    runs = [threads.submit(load, method) for method in methods]
    for run in as_completed(runs):
        if error := run.exception():
            os.write(2, f"error: {error!r}\n".encode())
        print(run.result())
