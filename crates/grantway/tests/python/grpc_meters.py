"""A grpcio server, or with arguments its client. The messages are plain bytes."""

import sys
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc


def watch(_request, context):
    while context.is_active():
        yield b"50"
        time.sleep(0.05)


def serve():
    methods = {
        "Watch": grpc.unary_stream_rpc_method_handler(watch),
        "Read": grpc.unary_unary_rpc_method_handler(lambda request, _: request),
        "Upload": grpc.stream_unary_rpc_method_handler(lambda chunks, _: b"%d" % len(list(chunks))),
    }
    server = grpc.server(ThreadPoolExecutor())
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("Meters", methods)])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"listening 127.0.0.1:{port}", flush=True)
    server.wait_for_termination()


def call(gateway, token, owners_token, consent):
    channel = grpc.insecure_channel(gateway)

    def outcome(kind, *owners, token=token):
        metadata = [("authorization", f"Bearer {token}"), *(("owner-id", each) for each in owners)]
        try:
            if kind == "unary":
                return channel.unary_unary("/Meters/Read")(b"50", metadata=metadata)
            chunks = (b"x" * 10_000 for _ in range(50))
            return channel.stream_unary("/Meters/Upload")(chunks, metadata=metadata)
        except grpc.RpcError as error:
            return error.code(), error.details()

    for kind, action in (("unary", "read"), ("stream", "write")):
        assert outcome(kind, "ann") == b"50", outcome(kind, "ann")

        reason = f"consent_required: the owner has not let this caller {action} `Notes`"
        outcomes = {outcome(kind, "bob") for _ in range(100)}
        assert outcomes == {(grpc.StatusCode.PERMISSION_DENIED, reason)}, outcomes

        assert outcome(kind, "ann", "bob")[0] == grpc.StatusCode.INVALID_ARGUMENT
        assert outcome(kind, "ann", token="x")[0] == grpc.StatusCode.UNAUTHENTICATED

    metadata = [("authorization", f"Bearer {token}"), ("owner-id", "ann")]
    stream = channel.unary_stream("/Meters/Watch")(b"", metadata=metadata, timeout=30)
    assert next(stream) == b"50"

    url = f"http://{gateway}/_grantway/consents/{consent}/revoke"
    headers = {"Authorization": f"Bearer {owners_token}"}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.open(urllib.request.Request(url, headers=headers, method="POST"))

    with suppress(grpc.RpcError):
        list(stream)
    assert stream.code() == grpc.StatusCode.PERMISSION_DENIED, stream


if len(sys.argv) > 1:
    call(*sys.argv[1:])
else:
    serve()
