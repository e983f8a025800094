"""The central system's answers. They are lenient, since a CALLERROR makes a charger retry and hold up its queue."""

from ocpp_gateway.protocol.actions import ACTIONS, FROM_CHARGER
from ocpp_gateway.protocol.frames import CALL, Call, Payload, Unusable, encode_error, encode_result, parse_frame
from ocpp_gateway.protocol.journal import IN, Entry
from ocpp_gateway.protocol.payloads import text
from ocpp_gateway.protocol.state import ChargerState, Request
from ocpp_gateway.protocol.timestamps import format_timestamp

_ANSWERED = frozenset(FROM_CHARGER)


def respond(state: ChargerState, entry: Entry, received: bytes | None = None) -> bytes | None:
    """The answer to the entry that `state` has just applied, if one is due. It changes nothing.

    `received` is the frame before redaction: an id that holds a secret must go back as it came.
    """
    if entry.kind is not IN:
        return None
    frame = entry.frame
    if not isinstance(frame, (Call, Unusable)) or frame.id is None:
        return None
    id = frame.id if frame.numeric_id is None else frame.numeric_id
    if received is not None and received != entry.data and frame.numeric_id is None:
        id = parse_frame(received).id or id
    if isinstance(frame, Unusable):
        return encode_error(id, "FormationViolation", frame.deviations[-1].rule) if frame.type == CALL else None
    if frame.action not in _ANSWERED:
        if frame.action in ACTIONS:
            return encode_error(id, "NotSupported", "Only a central system sends this action")
        return encode_error(id, "NotImplemented", "OCPP 1.6 has no such action")
    request = state.request(frame.id)
    if request is None:
        raise ValueError("apply the entry to the state before asking for its answer")
    if request.refusal:
        return encode_error(id, request.refusal, "Refused on purpose by a test")
    return encode_result(id, _result(frame, request))


def _result(call: Call, request: Request) -> Payload:
    match call.action:
        case "Heartbeat":
            return {"currentTime": format_timestamp(request.at)}
        case "BootNotification":
            return {"status": request.status, "currentTime": format_timestamp(request.at), "interval": request.number}
        case "StartTransaction":
            return {"transactionId": request.number, "idTagInfo": _tag_info(request)}
        case "Authorize" if text(call.payload.get("idTag")) is None:
            return {"idTagInfo": {"status": "Invalid"}}
        case "Authorize" | "StopTransaction" if call.payload.get("idTag") is not None:
            return {"idTagInfo": _tag_info(request)}
        case "DataTransfer":
            return {"status": "UnknownVendorId"}
        case "SignCertificate":
            return {"status": request.status}
    return {}


def _tag_info(request: Request) -> Payload:
    described = {"parentIdTag": request.parent, "expiryDate": request.expiry}
    return {"status": request.status, **{name: value for name, value in described.items() if value}}
