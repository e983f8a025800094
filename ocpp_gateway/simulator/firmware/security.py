"""The charger's key, its certificate and its security profile (whitepaper A01, A02, A05)."""

import re

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import NameOID

from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Part, Payload, status
from ocpp_gateway.simulator.firmware.roots import CENTRAL, Roots, read_certificates
from ocpp_gateway.simulator.firmware.security_log import SecurityLog

_PEM = serialization.Encoding.PEM


class Security(Part):
    private_key: ec.EllipticCurvePrivateKey | None = None  # Of the request that awaits its certificate.

    def change_configuration(self, request: Payload) -> Payload:
        """The key can only be written, so it is kept apart from the others."""
        name, value = request["key"].lower(), request["value"]
        if self.hardware.security_profiles and name in ("authorizationkey", "securityprofile"):
            return status(self.change_key(value) if name == "authorizationkey" else self.change_profile(value))
        return self.part(Configuration).change_configuration(request)

    def change_key(self, digits: str) -> str:
        if not re.fullmatch(r"([0-9a-fA-F]{2}){16,20}", digits):
            return "Rejected"
        self.part(Link).key = bytes.fromhex(digits)
        return self.take_up()

    def change_profile(self, value: str) -> str:
        if value not in map(str, self.hardware.security_profiles) or not self.may_change_to(int(value)):
            return "Rejected"
        self.part(Configuration).overwrite("SecurityProfile", value)
        return self.take_up()

    def may_change_to(self, profile: int) -> bool:
        link = self.part(Link)
        has_root = profile == 1 or bool(self.part(Roots).trusted(CENTRAL))
        return profile > link.profile() and has_root and bool(link.certificate if profile == 3 else link.key)

    def take_up(self) -> str:
        """It connects afresh, once its answer has left."""
        self.part(SecurityLog).record("ReconfigurationOfSecurityParameters")
        self.after(0.1, lambda: self.part(Link).redial(self.part(Link).reconnect_seconds), "take-up")
        return "Accepted"

    def set_up(self, profile: int, key: bytes | None, url: str, secure_url: str, ca: str | None) -> None:
        """What an installer does in the charger's own set-up page, where the profile can also be lowered."""
        link = self.part(Link)
        self.part(Configuration).overwrite("SecurityProfile", str(profile))
        link.key, link.secure_url = key, secure_url
        link.move(url, ca)

    def request_certificate(self) -> None:
        self.private_key = self.new_key()
        subject = [
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, self.organisation() or "?"),
            x509.NameAttribute(NameOID.COMMON_NAME, self.common_name()[:64] or "?"),
        ]
        request = x509.CertificateSigningRequestBuilder(x509.Name(subject)).sign(self.private_key, hashes.SHA256())
        self.part(Outbox).post(Call("SignCertificate", {"csr": self.written(request)}, requested=True))

    def written(self, request: x509.CertificateSigningRequest) -> str:
        return request.public_bytes(_PEM).decode()

    def new_key(self) -> ec.EllipticCurvePrivateKey:
        return ec.generate_private_key(ec.SECP256R1())

    def organisation(self) -> str:
        return self.part(Configuration).value("CpoName")

    def common_name(self) -> str:
        return self.hardware.serial

    def certificate_signed(self, request: Payload) -> Payload:
        chain, key = read_certificates(request["certificateChain"]), self.private_key
        if not (chain and key and chain[0].public_key() == key.public_key() and self.is_valid(chain[0])):
            self.part(SecurityLog).report("InvalidChargePointCertificate")
            return status("Rejected")
        secret = key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        self.adopt(f"{request['certificateChain']}\n{secret.decode()}")
        return status("Accepted")

    def is_valid(self, certificate: x509.Certificate) -> bool:
        return self.part(Roots).vouches_for(certificate, CENTRAL)

    def adopt(self, certificate: str) -> None:
        self.part(Link).certificate = certificate
        if self.part(Link).profile() == 3:
            self.take_up()
