from ocpp_gateway.models.chargers import Authentication, Charger, Purpose
from ocpp_gateway.models.gateways import Gateway, Handshake
from ocpp_gateway.models.journal import Checkpoint, FindingGroup, JournalEntry, SealedCommand

__all__ = [
    "Authentication",
    "Charger",
    "Checkpoint",
    "FindingGroup",
    "Gateway",
    "Handshake",
    "JournalEntry",
    "Purpose",
    "SealedCommand",
]
