"""Who may charge: the local list, the cache and Authorize (3.5, 4.1, 5.4, 5.10, 5.15)."""

from collections.abc import Callable

from ocpp_gateway.simulator.firmware.clock import Clock, parse_time
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Part, Payload, Refusal, status


class Authorisation(Part):
    def install(self) -> None:
        # By upper-case idTag, since a tag is a case-insensitive string.
        self.cache: dict[str, Payload] = {}
        self.local_list: dict[str, Payload] = {}
        self.list_version = 0

    def authorise(self, id_tag: str, granted: Callable[[Payload], object]) -> None:
        """Calls `granted` with the idTagInfo, now or later, if the tag may charge."""
        configuration = self.part(Configuration)
        known = self.look_up(id_tag)
        if known and self.is_valid(known) and configuration.is_on("LocalPreAuthorize"):
            granted(known)
            return

        def answered(answer: Payload) -> None:
            self.remember(id_tag, answer["idTagInfo"])
            if answer["idTagInfo"]["status"] == "Accepted":
                granted(answer["idTagInfo"])

        def unanswered() -> None:
            if self.admits_offline(known):
                granted(known or {})

        self.part(Outbox).post(Call("Authorize", {"idTag": id_tag}, answered, unanswered))

    def admits_offline(self, known: Payload | None) -> bool:
        is_on = self.part(Configuration).is_on
        if known:
            return self.hardware.offline_starts and self.is_valid(known) and is_on("LocalAuthorizeOffline")
        return is_on("AllowOfflineTxForUnknownId")

    def look_up(self, id_tag: str) -> Payload | None:
        is_on = self.part(Configuration).is_on
        listed = self.local_list.get(id_tag.upper()) if is_on("LocalAuthListEnabled") else None
        return listed or (self.cache.get(id_tag.upper()) if is_on("AuthorizationCacheEnabled") else None)

    def is_valid(self, info: Payload) -> bool:
        try:
            expired = "expiryDate" in info and parse_time(info["expiryDate"]) <= self.part(Clock).read()
        except Refusal:
            return False
        return info["status"] in ("Accepted", "ConcurrentTx") and not expired

    def remember(self, id_tag: str, info: Payload) -> None:
        if self.part(Configuration).is_on("AuthorizationCacheEnabled") and id_tag.upper() not in self.local_list:
            self.cache[id_tag.upper()] = info

    def clear_cache(self, request: Payload) -> Payload:
        self.cache.clear()
        return status("Accepted" if self.hardware.cache else "Rejected")

    def get_local_list_version(self, request: Payload) -> Payload:
        return {"listVersion": self.list_version if self.local_list else 0}

    def send_local_list(self, request: Payload) -> Payload:
        number = self.part(Configuration).number
        entries = request.get("localAuthorizationList", [])
        differential = request["updateType"] == "Differential"
        if differential and request["listVersion"] <= self.list_version:
            return status("VersionMismatch")
        changes = {entry["idTag"].upper(): entry.get("idTagInfo") for entry in entries}
        merged = {**self.local_list, **changes} if differential else changes
        updated = {tag: info for tag, info in merged.items() if info}
        sizes = {"SendLocalListMaxLength": len(entries), "LocalAuthListMaxLength": len(updated)}
        too_long = any(0 < number(key) < size for key, size in sizes.items())
        if too_long or len(changes) < len(entries):
            return status("Failed")
        self.local_list, self.list_version = updated, request["listVersion"]
        return status("Accepted")
