"""Habits of keys, certificates and security profiles."""

from dataclasses import replace
from hashlib import sha256

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from ocpp_gateway.simulator.effects import Connect
from ocpp_gateway.simulator.firmware.keys import Key
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.power import Power
from ocpp_gateway.simulator.firmware.roots import Roots
from ocpp_gateway.simulator.firmware.security import Security
from ocpp_gateway.simulator.firmware.security_log import SecurityLog
from ocpp_gateway.simulator.patches import with_keys
from ocpp_gateway.simulator.variation import HABITS

HABITS.add(
    "keeps-one-root",
    "AdditionalRootCertificateCheck is on, so it takes only a root that its own has signed",
    with_keys(AdditionalRootCertificateCheck=Key("switch", "true", readonly=True)),
)
HABITS.add("no-operator-name", "Leaves the factory with an empty CpoName", with_keys(CpoName=""))


@HABITS.entry()
class OnlyCriticalEvents(SecurityLog):
    """Keeps the security events that are not critical to its log."""

    def report(self, event: str) -> None:
        if event in ("InvalidChargePointCertificate", "InvalidCentralSystemCertificate"):
            self.record(event)
        else:
            super().report(event)


@HABITS.entry()
class SecurityAtTheNextBoot(Security):
    """Takes up a key, a profile or a certificate only when it restarts, and answers RebootRequired."""

    def take_up(self) -> str:
        return "RebootRequired"


@HABITS.entry()
class RestartsForSecurity(Security):
    """Restarts by itself 5 s after a new key, profile or certificate."""

    def take_up(self) -> str:
        self.after(5, lambda: self.part(Power).wind_down("Reboot"), "take-up")
        return "Accepted"


@HABITS.entry()
class HangsUpAtOnce(Security):
    """Hangs up at a new key, profile or certificate before its answer has left."""

    def take_up(self) -> str:
        self.part(Link).redial(self.part(Link).reconnect_seconds)
        return "Accepted"


@HABITS.entry()
class SlowToMakeKeys(Security):
    """Takes 90 s to make a key."""

    def request_certificate(self) -> None:
        self.after(90, super().request_certificate, "new key")


@HABITS.entry()
class DecimalSerialNumbers(Roots):
    """Lists a root's serial number in decimal."""

    def hash_data(self, root: x509.Certificate) -> Payload:
        return {**super().hash_data(root), "serialNumber": str(root.serial_number)}


@HABITS.entry()
class HashesInItsOwnWay(Roots):
    """Lists roots in capitals, and hashes a key together with its algorithm."""

    def hash_data(self, root: x509.Certificate) -> Payload:
        key = root.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
        listed = {**super().hash_data(root), "issuerKeyHash": sha256(key).hexdigest()}
        return {name: value.upper() for name, value in listed.items()}


@HABITS.entry()
class KeyBesideCertificate(Link):
    """Goes on sending its key under profile 3, and shows its certificate under profile 2."""

    def order(self) -> Connect:
        order = super().order()
        return replace(order, key=self.key, certificate=self.certificate) if self.profile() > 1 else order
