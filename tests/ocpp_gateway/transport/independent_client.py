"""The `ocpp` package's own client, which checks every message against its own schemas, in a thread."""

import asyncio
import json
import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.resources import files

from ocpp.charge_point import camel_to_snake_case
from ocpp.v16 import ChargePoint, call, call_result
from websockets.asyncio.client import connect

from ocpp_gateway.protocol.actions import FROM_CHARGER, TO_CHARGER
from tests.ocpp_gateway.transport.wire import basic


def example(name, *, every_field=False):
    """The least payload that the package's schema allows."""
    schema = json.loads((files("ocpp") / "v16" / "schemas" / f"{name}.json").read_bytes())
    if every_field:
        schema["required"] = list(schema["properties"])
    return _least(schema, schema.get("definitions", {}))


def _least(schema, definitions):
    if "$ref" in schema:
        return _least(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "enum" in schema:
        return schema["enum"][0]
    if schema["type"] == "object":
        return {name: _least(schema["properties"][name], definitions) for name in schema.get("required", ())}
    if schema["type"] == "array":
        return [_least(schema["items"], definitions)]
    texts = {"date-time": datetime.now(UTC).isoformat().replace("+00:00", "Z"), "uri": "ftp://127.0.0.1/folder/"}
    return texts.get(schema.get("format"), "1") if schema["type"] == "string" else 1


class Client:
    def __init__(self):
        self.loop, self.handled = asyncio.new_event_loop(), []

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(60)

    async def open(self, credential, tls):
        self.socket = await connect(
            credential.url(secure=bool(tls)),
            subprotocols=["ocpp1.6"],
            additional_headers={"Authorization": basic(credential.identity, credential.key)},
            ssl=tls,
            proxy=None,
        )
        self.point = ChargePoint(credential.identity, self.socket)
        self.point.route_map = {action: {"_on_action": self._handler(action)} for action in TO_CHARGER}
        self.reading = asyncio.create_task(self.point.start())

    async def close(self):
        self.reading.cancel()
        await asyncio.gather(self.reading, self.socket.close(), return_exceptions=True)

    def call_every_action(self):
        for action in sorted(FROM_CHARGER, key=lambda action: action != "BootNotification"):
            request = getattr(call, action)(**camel_to_snake_case(example(action, every_field=True)))
            yield type(self.run(self.point.call(request, suppress=False))).__name__

    def _handler(self, action):
        def handle(**_payload):
            self.handled.append(action)
            return getattr(call_result, action)(**camel_to_snake_case(example(f"{action}Response")))

        return handle


@contextmanager
def connected(credential, tls):
    client = Client()
    thread = threading.Thread(target=client.loop.run_forever)
    thread.start()
    try:
        client.run(client.open(credential, tls))
        try:
            yield client
        finally:
            client.run(client.close())
    finally:
        client.loop.call_soon_threadsafe(client.loop.stop)
        thread.join()
        client.loop.close()
