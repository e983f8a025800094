from datetime import datetime
from uuid import UUID

from django.http import StreamingHttpResponse
from ninja import Field, Schema

from certification.api.routing import Routes, may_answer
from certification.pages import MemberRequest
from ocpp_gateway import models
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.services import chargers
from ocpp_gateway.views.live import trace_download

router = Routes("Chargers")


class Charger(Schema):
    """A work order has two, each with its own credential and journal."""

    purpose: models.Purpose
    is_connected: bool
    connected_at: datetime | None = Field(description="When its latest connection opened.")
    is_held: bool = Field(description="Whether a run is using it.")


class Credential(Schema):
    identity: str
    key_hex: str | None = Field(description="For Basic authentication. Null where the identity is the secret.")
    ws_url: str
    wss_url: str


@router.get("/work-orders/{id}/chargers/{purpose}", response=Charger)
def get_charger(request: MemberRequest, id: UUID, purpose: models.Purpose) -> models.Charger:
    """Whether the charger is connected."""
    return chargers.get_charger(request.member, id, purpose)


@router.get("/work-orders/{id}/chargers/rehearsal/credential", response=Credential, openapi_extra=may_answer(403, 409))
def get_rehearsal_credential(request: MemberRequest, id: UUID) -> dict[str, str | None]:
    """What a charger connects with to rehearse.

    The official credential is shown only on the staff's set-up page.
    """
    charger = chargers.get_charger(request.member, id, models.Purpose.REHEARSAL)
    chargers.require_operator(request.member, charger)
    credential = credential_of(charger)
    return {
        "identity": credential.identity,
        "key_hex": credential.key.hex().upper() if credential.key else None,
        "ws_url": credential.url(),
        "wss_url": credential.url(secure=True),
    }


@router.get("/work-orders/{id}/chargers/{purpose}/trace", openapi_extra=may_answer(file="application/jsonl"))
def download_trace(request: MemberRequest, id: UUID, purpose: models.Purpose) -> StreamingHttpResponse:
    """The charger's whole journal, as the trace that `gridcert ocpp_lint` reads.

    A line's number is its position, which checks cite and between which each run lies.
    """
    return trace_download(chargers.get_charger(request.member, id, purpose), request.member)
