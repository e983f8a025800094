"""Setting a charger's key over OCPP. Once it accepts, only the new key connects (OCPP-J 6.2.2)."""

import logging
from typing import Any

from certification.refusal import Refused
from certification.vault import seal
from ocpp_gateway.credentials import Credential, credential_set_by, key_set_by, store_credential
from ocpp_gateway.models import Charger, Upstream
from ocpp_gateway.protocol.frames import Call, CallResult, Frame, parse_frame

logger = logging.getLogger(__name__)


class KeyChange:
    """It lives in the gateway alone, since the journal has only filler for the key."""

    def __init__(
        self, charger: Charger, command_id: str, credential: Credential | None, upstream_key: bytes = b""
    ) -> None:
        self._charger, self._command_id, self._credential = charger, command_id, credential
        self._upstream_key = upstream_key
        self.is_accepted = False

    @classmethod
    def asked_by(cls, charger_id: int, command: dict[str, Any]) -> "KeyChange | None":
        if command["action"] != "ChangeConfiguration":
            return None
        charger = Charger.objects.get(pk=charger_id)
        credential = credential_set_by(charger, command["action"], command["payload"])
        return cls(charger, command["id"], credential) if credential else None

    @classmethod
    def sent_by_platform(cls, charger_id: int, frame: bytes) -> "KeyChange | None":
        """The platform then expects its new key of us, as we do of a charger that logs in with one."""
        call = parse_frame(frame)
        if not isinstance(call, Call) or not (key := key_set_by(call.action, call.payload)):
            return None
        charger = Charger.objects.get(pk=charger_id)
        return cls(charger, call.id, credential_set_by(charger, call.action, call.payload), key)

    def watch(self, frame: Frame) -> None:
        if isinstance(frame, CallResult) and frame.id == self._command_id:
            self.is_accepted = frame.payload.get("status") in ("Accepted", "RebootRequired")

    def store(self) -> None:
        """In the transaction that journals the answer."""
        if self._upstream_key:
            Upstream.objects.filter(order=self._charger.order_id).update(sealed_key=seal(self._upstream_key))
        if self._credential is None:
            return
        try:
            store_credential(self._charger, self._credential)
        except Refused:
            logger.warning("Charger %d accepted a key that another has taken meanwhile", self._charger.pk)
