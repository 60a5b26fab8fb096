"""A server of the MCP SDK that knows nothing of OAuth, or with URL and REDIRECT_URI its client."""

import asyncio
import socket
import sys

import uvicorn
from mcp import Client
from mcp.client.oauth import BrowserAuth, RegisteredClient, ServerSettings
from mcp.server.mcpserver import MCPServer


def serve():
    server = MCPServer("notes")

    @server.tool()
    def count_notes() -> int:
        return 3

    listener = socket.create_server(("127.0.0.1", 0))
    print(f"listening 127.0.0.1:{listener.getsockname()[1]}", flush=True)
    config = uvicorn.Config(server.streamable_http_app(), log_level="warning")
    uvicorn.Server(config).run([listener])


async def call(url, redirect_uri):
    async def open_url(address):
        print(f"open {address}", flush=True)

    # The SDK uses a registered client only at the issuer that it is registered with.
    client = RegisteredClient(issuer=url.replace("/mcp", "/_grantway"), client_id="assistant")
    settings = ServerSettings(
        client=client, redirect_uri=redirect_uri, allow_fixed_redirect_uri=True
    )
    auth = BrowserAuth("Assistant", server_settings={url: settings}, open_url=open_url)
    async with Client(url, auth=auth) as session:
        result = await session.call_tool("count_notes", {})
    assert result.content[0].text == "3", result


if len(sys.argv) > 1:
    asyncio.run(call(*sys.argv[1:]))
else:
    serve()
