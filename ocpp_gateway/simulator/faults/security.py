"""Faults of keys, certificates and security profiles."""

from dataclasses import replace
from typing import Any

from asn1crypto import pem
from asn1crypto.csr import CertificationRequest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding

from ocpp_gateway.simulator.effects import SUITES, Connect
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.part import Payload, status
from ocpp_gateway.simulator.firmware.roots import Roots
from ocpp_gateway.simulator.firmware.security import Security
from ocpp_gateway.simulator.firmware.security_log import SecurityLog
from ocpp_gateway.simulator.firmware.triggers import Triggers
from ocpp_gateway.simulator.maker import key_from
from ocpp_gateway.simulator.patches import always, merely_saying, omitting, rewording
from ocpp_gateway.simulator.variation import FAULTS, NO_CERTIFICATE, Patch


def _connecting(**changes: Any) -> Patch:
    class Connecting(Link):
        def order(self) -> Connect:
            return replace(super().order(), **changes)

    return Connecting


FAULTS.add("never-logs-in", "Sends no Basic authentication", _connecting(key=None))
FAULTS.add(
    "logs-in-as-another", "Logs in under a name that is not its identity", _connecting(user="admin"), on=NO_CERTIFICATE
)
FAULTS.add("trusts-any-server", "Does not check the server's certificate", _connecting(verifies=False))
FAULTS.add("few-cipher-suites", "Offers neither required pair of suites", _connecting(suites=SUITES[::2]))
FAULTS.add("shows-no-certificate", "Keeps its certificate to itself", _connecting(certificate=None))
FAULTS.add("rejects-new-key", "Rejects a new AuthorizationKey", always(Security, "change_key", "Rejected"))
FAULTS.add("ignores-new-key", "Accepts a new key, and keeps the old", always(Security, "change_key", "Accepted"))
FAULTS.add("rejects-higher-profile", "Rejects any SecurityProfile", always(Security, "change_profile", "Rejected"))
FAULTS.add(
    "ignores-higher-profile",
    "Accepts any SecurityProfile, and keeps its own",
    always(Security, "change_profile", "Accepted"),
)
FAULTS.add("lowers-its-profile", "Takes a lower SecurityProfile", always(Security, "may_change_to", True))
FAULTS.add("asks-for-no-certificate", "Sends no SignCertificate", omitting(Security, "request_certificate"))
FAULTS.add(
    "rejects-certificate-trigger",
    "Rejects the trigger for a new certificate",
    merely_saying("Rejected", "ExtendedTriggerMessage", requestedMessage="SignChargePointCertificate"),
)
FAULTS.add("request-without-operator", "Names another CpoName", always(Security, "organisation", "Maker"))
FAULTS.add("request-without-serial", "Its common name is not its serial", always(Security, "common_name", "charger"))
FAULTS.add(
    "renews-the-same-key", "Keeps one key for all its certificates", always(Security, "new_key", key_from("own"))
)
FAULTS.add("takes-expired-certificate", "Does not check its new certificate", always(Security, "is_valid", True))
FAULTS.add("takes-expired-root", "Does not check the date of a root", always(Roots, "is_acceptable", True))
FAULTS.add("rejects-roots", "Rejects every root certificate", always(Roots, "is_acceptable", False))
FAULTS.add("ignores-roots", "Accepts a root, and does not store it", merely_saying("Accepted", "InstallCertificate"))
FAULTS.add(
    "keeps-deleted-roots", "Accepts a deletion, and does nothing", merely_saying("Accepted", "DeleteCertificate")
)
FAULTS.add("denies-deleting", "Deletes a root, and answers Failed", rewording("DeleteCertificate", Accepted="Failed"))


@FAULTS.entry()
class NeverEncrypts(Link):
    """Connects by ws under every security profile."""

    def order(self) -> Connect:
        order = super().order()
        return replace(order, url=order.url.replace("wss:", "ws:", 1)) if self.profile() > 1 else order


@FAULTS.entry(on=NO_CERTIFICATE)
class SendsKeyAsHex(Link):
    """Logs in with the 40 hex digits of its key, in place of their 20 bytes."""

    def order(self) -> Connect:
        order = super().order()
        return replace(order, key=order.key and order.key.hex().encode())


@FAULTS.entry()
class ForgetsNewKey(Security):
    """Goes back to the key of its set-up when it restarts."""

    lasting: bytes | None = None

    def change_key(self, digits: str) -> str:
        self.lasting = self.lasting or self.part(Link).key
        return super().change_key(digits)

    def power_up(self) -> None:
        self.part(Link).key, self.lasting = self.lasting or self.part(Link).key, None


@FAULTS.entry()
class KeepsOldCertificate(Security):
    """Accepts a renewed certificate, and goes on with the one in use."""

    def adopt(self, certificate: str) -> None:
        if self.part(Link).profile() < 3:
            super().adopt(certificate)


@FAULTS.entry()
class RejectsRenewal(Security):
    """Rejects a new certificate while it connects with one."""

    def is_valid(self, certificate: x509.Certificate) -> bool:
        return self.part(Link).profile() < 3 and super().is_valid(certificate)


@FAULTS.entry()
class AsksOnlyOnce(Security):
    """Sends no SignCertificate while it connects with a certificate."""

    def request_certificate(self) -> None:
        if self.part(Link).profile() < 3:
            super().request_certificate()


@FAULTS.entry()
class DeniesRenewalTrigger(Triggers):
    """Asks for a new certificate, and answers the trigger with Rejected while it connects with one."""

    def extended_trigger_message(self, request: Payload) -> Payload:
        answer = super().extended_trigger_message(request)
        return status("Rejected") if self.part(Link).profile() == 3 else answer


@FAULTS.entry()
class WeakKey(Security):
    """Makes keys of 192 bits."""

    def new_key(self) -> ec.EllipticCurvePrivateKey:
        return ec.generate_private_key(ec.SECP192R1())


@FAULTS.entry()
class HidesABadCertificate(SecurityLog):
    """Neither reports nor logs that it was sent an invalid certificate."""

    def report(self, event: str) -> None:
        if event != "InvalidChargePointCertificate":
            super().report(event)


@FAULTS.entry()
class CsrOfVersion3(Security):
    """Gives its signing request the version of a certificate."""

    def written(self, request: x509.CertificateSigningRequest) -> str:
        assert self.private_key
        parsed = CertificationRequest.load(request.public_bytes(Encoding.DER))
        content = parsed["certification_request_info"]
        content["version"] = 2
        parsed["signature"] = self.private_key.sign(content.dump(), ec.ECDSA(SHA256()))
        return str(pem.armor("CERTIFICATE REQUEST", parsed.dump()).decode())


@FAULTS.entry()
class WantsRootInChain(Security):
    """Rejects a certificate for itself unless the root comes with it."""

    def certificate_signed(self, request: Payload) -> Payload:
        if request["certificateChain"].count("BEGIN CERTIFICATE") > 1:
            return super().certificate_signed(request)
        return status("Rejected")
