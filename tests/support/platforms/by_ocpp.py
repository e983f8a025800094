"""A central system made from the `ocpp` package, which holds each message to its schema. See `others.py`."""

import asyncio
import itertools
import json
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime

from ocpp.routing import on
from ocpp.v16 import ChargePoint, call, call_result
from websockets import ConnectionClosed
from websockets.asyncio.server import serve

known = {"point": None, "status": "Unknown", "transaction": None, "wh": None, "w": None}
ids = itertools.count(int(time.time()))


class Point(ChargePoint):
    @on("BootNotification")
    def boot(self, **_fields):
        return call_result.BootNotification(datetime.now(UTC).isoformat(), 60, "Accepted")

    @on("Heartbeat")
    def heartbeat(self):
        return call_result.Heartbeat(datetime.now(UTC).isoformat())

    @on("Authorize")
    def authorize(self, **_fields):
        return call_result.Authorize({"status": "Accepted"})

    @on("StatusNotification")
    def status(self, connector_id, status, **_fields):
        if connector_id == 1:
            known["status"] = status
        return call_result.StatusNotification()

    @on("StartTransaction")
    def start_transaction(self, **_fields):
        known["transaction"] = next(ids)
        return call_result.StartTransaction(known["transaction"], {"status": "Accepted"})

    @on("StopTransaction")
    def stop_transaction(self, transaction_id, **_fields):
        if transaction_id == known["transaction"]:
            known["transaction"] = None
        return call_result.StopTransaction()

    @on("MeterValues")
    def meter_values(self, meter_value, **_fields):
        for sample in meter_value[-1]["sampled_value"]:
            name = {"Energy.Active.Import.Register": "wh", "Power.Active.Import": "w"}.get(sample["measurand"])
            if name and "phase" not in sample:
                known[name] = float(sample["value"])
        return call_result.MeterValues()


async def converse(socket):
    known["point"] = Point(socket.request.path, socket)
    with suppress(ConnectionClosed):
        await known["point"].start()


async def main():
    tasks = []
    async with serve(converse, "127.0.0.1", int(sys.argv[1]), subprotocols=["ocpp1.6"]) as server:
        print(server.sockets[0].getsockname()[1], flush=True)
        while word := (await asyncio.to_thread(sys.stdin.readline)).strip():
            if word == "view":
                print(json.dumps({**known, "point": None}), flush=True)
            elif known["point"] and (word == "start" or known["transaction"]):
                start = call.RemoteStartTransaction("OCPP-USER", 1)
                request = start if word == "start" else call.RemoteStopTransaction(known["transaction"])
                tasks.append(asyncio.create_task(known["point"].call(request)))


asyncio.run(main())
