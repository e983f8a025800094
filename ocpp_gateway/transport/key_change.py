"""Setting a charger's key over OCPP. Once it accepts, only the new key connects (OCPP-J 6.2.2)."""

import logging
from typing import Any

from certification.refusal import Refused
from ocpp_gateway.credentials import Credential, credential_set_by, store_credential
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.frames import CallResult, Frame

logger = logging.getLogger(__name__)


class KeyChange:
    """It lives in the gateway alone, since the journal has only filler for the key."""

    def __init__(self, charger: Charger, command_id: str, credential: Credential) -> None:
        self._charger, self._command_id, self._credential = charger, command_id, credential
        self.is_accepted = False

    @classmethod
    def asked_by(cls, charger_id: int, command: dict[str, Any]) -> "KeyChange | None":
        if command["action"] != "ChangeConfiguration":
            return None
        charger = Charger.objects.get(pk=charger_id)
        credential = credential_set_by(charger, command["action"], command["payload"])
        return cls(charger, command["id"], credential) if credential else None

    def watch(self, frame: Frame) -> None:
        if isinstance(frame, CallResult) and frame.id == self._command_id:
            self.is_accepted = frame.payload.get("status") in ("Accepted", "RebootRequired")

    def store(self) -> None:
        """In the transaction that journals the answer."""
        try:
            store_credential(self._charger, self._credential)
        except Refused:
            logger.warning("Charger %d accepted a key that another has taken meanwhile", self._charger.pk)
