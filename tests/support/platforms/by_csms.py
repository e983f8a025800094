"""PyPI's ocpp-csms, told to listen on loopback alone. It runs in that package's own environment. See `others.py`."""

import asyncio
import json
import sys

from ocpp_csms import CentralSystem


def view(point):
    readings = {"wh": "Energy.Active.Import.Register", "w": "Power.Active.Import"}
    totals = {each.measurand: float(each.value) for each in point.meter_readings(1) if not each.phase}
    values = {name: totals.get(measurand) for name, measurand in readings.items()}
    transaction, connector = point.get_transaction(1), point.connectors.get(1)
    return {
        "status": connector and connector.status,
        "transaction": transaction and transaction.transaction_id,
        **values,
    }


async def main():
    tasks = []
    async with CentralSystem(host="127.0.0.1", port=int(sys.argv[1])) as system:
        print(system.port, flush=True)
        while word := (await asyncio.to_thread(sys.stdin.readline)).strip():
            point = next(iter(system.charge_points.values()), None)
            if word == "view":
                print(json.dumps(view(point) if point else {}), flush=True)
            elif point and word == "start":
                tasks.append(asyncio.create_task(point.async_remote_start_transaction("CSMS-USER")))
            elif point and (transaction := point.get_transaction(1)):
                tasks.append(asyncio.create_task(point.async_remote_stop_transaction(transaction.transaction_id)))


asyncio.run(main())
