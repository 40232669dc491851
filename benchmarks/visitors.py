"""A light stand-in for a browser: it speaks Bokeh's protocol, and draws nothing."""

import asyncio
import json
import re
import time
import uuid
from collections.abc import Iterator
from typing import Any

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

_TIMEOUT = 120


class Visitor:
    """Opens the page, types into its controls, and reads the limit table."""

    def __init__(self, url: str) -> None:
        self._url, self.table, self.stale = url, "", True
        self._refitted = asyncio.Event()

    async def open(self, query: str = "") -> "Visitor":
        """Fetch the page and its document."""
        client = AsyncHTTPClient(max_clients=100)
        page = await client.fetch(f"{self._url}/{query}", request_timeout=_TIMEOUT)
        token = re.findall(r'"token":"([^"]+)"', page.body.decode())[0]
        address = self._url.replace("http", "ws") + "/ws"
        self._socket = await websocket_connect(address, subprotocols=["bokeh", token])
        await self._receive()
        await self._send("PULL-DOC-REQ", {})
        while (message := await self._receive()) and message[0] != "PULL-DOC-REPLY":
            pass
        assert message is not None
        self._models = {model["id"]: model["attributes"] for model in _models(message[1])}
        self._table_id = next(
            key
            for key, found in self._models.items()
            if "limit-table" in found.get("css_classes", ())
        )
        self._update(self._models[self._table_id])
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        await self._patch(kind="MessageSent", msg_type="bokeh_event", msg_data=ready)
        self._listener = asyncio.create_task(self._listen())
        return self

    async def type(self, label: str, text: str) -> float:
        """Enter a value, and return the seconds until its limits are in the table.

        The table's mark tells, since two fits may round to the same limits.
        """
        start = time.perf_counter()
        self._refitted.clear()
        key = next(key for key, found in self._models.items() if found.get("label") == label)
        await self._patch(kind="ModelChanged", model={"id": key}, attr="value", new=text)
        async with asyncio.timeout(_TIMEOUT):
            await self._refitted.wait()
        return time.perf_counter() - start

    def close(self) -> None:
        """Leave."""
        self._listener.cancel()
        self._socket.close()

    async def _listen(self) -> None:
        while message := await self._receive():
            for event in message[1].get("events", ()):
                if event.get("model", {}).get("id") == self._table_id:
                    self._update({event["attr"]: event["new"]})

    def _update(self, attributes: dict[str, Any]) -> None:
        self.table = attributes.get("text", self.table)
        if "css_classes" in attributes:
            before, self.stale = self.stale, "stale" in attributes["css_classes"]
            if before and not self.stale:
                self._refitted.set()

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
