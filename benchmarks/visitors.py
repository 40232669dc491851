"""A light stand-in for a browser: it speaks Bokeh's protocol, and draws nothing."""

import asyncio
import json
import math
import re
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

_TIMEOUT = 120
_FIELD, _SLIDER = "From (GeV)", "Energy range"
_MOVES, _PACE = 6, 0.08
"""A drag is this many values, this many seconds apart."""


class Visitor:
    """Opens the page, works its controls, and reads the limit table."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._changed = asyncio.Event()

    async def open(self, query: str = "") -> "Visitor":
        """Fetch the page and its document."""
        client = AsyncHTTPClient(max_clients=100)
        page = await client.fetch(f"{self._url}/{query}", request_timeout=_TIMEOUT)
        self.first_reply, self.previewed = time.perf_counter(), b"<table" in page.body
        token = re.findall(r'"token":"([^"]+)"', page.body.decode())[0]
        address = self._url.replace("http", "ws") + "/ws"
        request = HTTPRequest(address, connect_timeout=_TIMEOUT, request_timeout=_TIMEOUT)
        self._socket = await websocket_connect(
            request, subprotocols=["bokeh", token], compression_options={}
        )
        await self._receive()
        await self._send("PULL-DOC-REQ", {})
        while (message := await self._receive()) and message[0] != "PULL-DOC-REPLY":
            pass
        assert message is not None
        self._models = {model["id"]: model["attributes"] for model in _models(message[1])}
        classes = ((found.get("css_classes", ()), found) for found in self._models.values())
        self._table = next(found for names, found in classes if "limit-table" in names)
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        await self._patch(kind="MessageSent", msg_type="bokeh_event", msg_data=ready)
        self._listener = asyncio.create_task(self._listen())
        return self

    @property
    def table(self) -> str:
        """The limit table's HTML."""
        return str(self._table.get("text"))

    @property
    def stale(self) -> bool:
        """Whether the table belongs to earlier settings."""
        return "stale" in self._table["css_classes"]

    @property
    def calibrated(self) -> bool:
        """Whether the toys have ended. Until then the table is a nominal preview."""
        return "calibrated" in self._table["css_classes"]

    async def type(self, text: str) -> float:
        """Enter a lowest energy that is new to the server, and give the seconds to its limits."""
        start = time.perf_counter()
        await self._set(_FIELD, "value", text)
        await self._until(lambda: self.stale)
        await self._until(lambda: not self.stale)
        return time.perf_counter() - start

    async def slide(self, gev: float) -> float:
        """Drag the lowest energy to another value, and give the seconds from release to limits."""
        (low, high), field = self._control(_SLIDER)[1]["value"], self._control(_FIELD)[1]
        for move in range(1, _MOVES + 1):
            ends = [round(low + (math.log10(gev) - low) * move / _MOVES, 2), high]
            await self._set(_SLIDER, "value", ends)
            await asyncio.sleep(_PACE)
        start = time.perf_counter()
        await self._set(_SLIDER, "value_throttled", ends)
        wanted = float(f"{10 ** ends[0]:.3g}")
        await self._until(lambda: float(field["value"]) == wanted and not self.stale)
        return time.perf_counter() - start

    def close(self) -> None:
        """Leave."""
        self._listener.cancel()
        self._socket.close()

    async def _listen(self) -> None:
        while message := await self._receive():
            for event in message[1].get("events", ()):
                if event["kind"] == "ModelChanged" and event["model"]["id"] in self._models:
                    self._models[event["model"]["id"]][event["attr"]] = event["new"]
            self._changed.set()
            await asyncio.sleep(0)

    async def _until(self, condition: Callable[[], bool]) -> None:
        async with asyncio.timeout(_TIMEOUT):
            while not condition():
                self._changed.clear()
                await self._changed.wait()

    def _control(self, label: str) -> tuple[str, dict[str, Any]]:
        return next(item for item in self._models.items() if item[1].get("label") == label)

    async def _set(self, label: str, name: str, value: Any) -> None:
        key, control = self._control(label)
        control[name] = value
        await self._patch(kind="ModelChanged", model={"id": key}, attr=name, new=value)

    async def _patch(self, **event: Any) -> None:
        await self._send("PATCH-DOC", {"events": [event]})

    async def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))

    async def _receive(self) -> tuple[str, dict[str, Any]] | None:
        parts: list[Any] = [await self._socket.read_message() for _ in range(3)]
        if None in parts:
            return None
        header = json.loads(parts[0])
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._socket.read_message()
        return header["msgtype"], json.loads(parts[2])


def _models(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        if "id" in node and "attributes" in node:
            yield node
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _models(child)
