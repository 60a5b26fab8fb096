"""A plain FastAPI with a page, a WebSocket, an event stream, and a path that ends in a slash."""

import asyncio
import socket

import uvicorn
from fastapi import FastAPI, Request, WebSocket
from fastapi.responses import HTMLResponse, StreamingResponse

app = FastAPI()


@app.get("/page")
def page():
    return HTMLResponse("<!doctype html><title>Live</title>")


@app.get("/{owner}/notes/")
def notes(owner: str):
    return {"notes of": owner}


@app.get("/{owner}/events")
def events(request: Request):
    async def stream():
        yield f"data: query={request.url.query}\n\n"
        await asyncio.sleep(60)

    return StreamingResponse(stream(), media_type="text/event-stream")


@app.websocket("/{owner}/socket")
async def echo(websocket: WebSocket):
    await websocket.accept()
    async for text in websocket.iter_text():
        await websocket.send_text(text)


listener = socket.create_server(("127.0.0.1", 0))
print(f"listening 127.0.0.1:{listener.getsockname()[1]}", flush=True)
uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
