"""The root certificates that the charger trusts (whitepaper M03, M04, M05)."""

from contextlib import suppress

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.x509.ocsp import OCSPRequestBuilder

from ocpp_gateway.simulator import maker
from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.part import Part, Payload, status
from ocpp_gateway.simulator.firmware.security_log import SecurityLog

CENTRAL, MANUFACTURER = "CentralSystemRootCertificate", "ManufacturerRootCertificate"


def read_certificates(pem: str | None) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates((pem or "").encode())
    except ValueError:
        return []


class Roots(Part):
    def install(self) -> None:
        self.of_manufacturers: list[str] = []

    def installed(self, kind: str) -> list[str]:
        """Those that came by InstallCertificate."""
        return self.part(Link).roots if kind == CENTRAL else self.of_manufacturers

    def trusted(self, kind: str) -> list[x509.Certificate]:
        own = self.part(Link).ca if kind == CENTRAL else maker.root()
        return [each for pem in (own, *self.installed(kind)) for each in read_certificates(pem)]

    def is_in_date(self, certificate: x509.Certificate) -> bool:
        return certificate.not_valid_before_utc <= self.part(Clock).read() <= certificate.not_valid_after_utc

    def vouches_for(self, certificate: x509.Certificate, kind: str) -> bool:
        for root in self.trusted(kind):
            with suppress(ValueError, TypeError, InvalidSignature):
                certificate.verify_directly_issued_by(root)
                return self.is_in_date(certificate)
        return False

    def install_certificate(self, request: Payload) -> Payload:
        kind, found = request["certificateType"], read_certificates(request["certificate"])
        if not (found and self.is_acceptable(found[0], kind)):
            if kind == CENTRAL:
                self.part(SecurityLog).report("InvalidCentralSystemCertificate")
            return status("Rejected")
        if self.hash_data(found[0]) not in map(self.hash_data, self.trusted(kind)):
            held = len(self.trusted(CENTRAL)) + len(self.trusted(MANUFACTURER))
            if held >= self.part(Configuration).number("CertificateStoreMaxLength"):
                return status("Rejected")
            self.installed(kind).append(request["certificate"])
        return status("Accepted")

    def is_acceptable(self, root: x509.Certificate, kind: str) -> bool:
        if kind == CENTRAL and self.part(Configuration).is_on("AdditionalRootCertificateCheck"):
            return self.vouches_for(root, kind)
        return self.is_in_date(root)

    def get_installed_certificate_ids(self, request: Payload) -> Payload:
        listed = [self.hash_data(each) for each in self.trusted(request["certificateType"])]
        return {"status": "Accepted", "certificateHashData": listed} if listed else status("NotFound")

    def delete_certificate(self, request: Payload) -> Payload:
        wanted = {name: str(value).lower() for name, value in request["certificateHashData"].items()}

        def is_wanted(certificate: x509.Certificate) -> bool:
            return wanted == {name: value.lower() for name, value in self.hash_data(certificate).items()}

        for kind in (CENTRAL, MANUFACTURER):
            for pem in self.installed(kind):
                if is_wanted(read_certificates(pem)[0]):
                    self.installed(kind).remove(pem)
                    return status("Accepted")
        is_fixed = any(is_wanted(each) for kind in (CENTRAL, MANUFACTURER) for each in self.trusted(kind))
        return status("Failed" if is_fixed else "NotFound")

    def hash_data(self, root: x509.Certificate) -> Payload:
        id = OCSPRequestBuilder().add_certificate(root, root, hashes.SHA256()).build()
        return {
            "hashAlgorithm": "SHA256",
            "issuerNameHash": id.issuer_name_hash.hex(),
            "issuerKeyHash": id.issuer_key_hash.hex(),
            "serialNumber": f"{root.serial_number:x}",
        }
