from ocpp_gateway.models.chargers import CLOSED, Authentication, Charger, Purpose
from ocpp_gateway.models.gateways import Gateway, Handshake
from ocpp_gateway.models.journal import Checkpoint, FindingGroup, JournalEntry, SealedCommand
from ocpp_gateway.models.platforms import Platform, Upstream
from ocpp_gateway.models.revisions import PlanRevision
from ocpp_gateway.models.runs import AddressRuling, Attachment, Attempt, Run

__all__ = [
    "CLOSED",
    "AddressRuling",
    "Attachment",
    "Attempt",
    "Authentication",
    "Charger",
    "Checkpoint",
    "FindingGroup",
    "Gateway",
    "Handshake",
    "JournalEntry",
    "PlanRevision",
    "Platform",
    "Purpose",
    "Run",
    "SealedCommand",
    "Upstream",
]
