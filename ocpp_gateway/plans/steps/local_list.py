"""The charger's local authorisation list. OCPP cannot read it back, so the clean-up leaves it empty."""

from typing import Any

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.bench.undoing import Stage, undoes


def send_list(bench: Bench, version: int, *tags: str, kind: str = "Full", removed: str = "") -> Reply:
    bench.will_undo("trial-list")
    entries: list[dict[str, Any]] = [{"idTag": tag, "idTagInfo": {"status": "Accepted"}} for tag in tags]
    entries += [{"idTag": removed}] if removed else []
    listed = {"localAuthorizationList": entries} if entries else {}
    return bench.call("SendLocalList", listVersion=version, updateType=kind, **listed)


@undoes("trial-list", stage=Stage.STORED)
def _empty_list(bench: Bench) -> bool:
    reply = bench.call("SendLocalList", listVersion=1, updateType="Full")
    return reply.accepted or reply.unsupported
