"""Root certificates on the charger, and a certificate for its own key."""

from dataclasses import dataclass
from typing import Any

from cryptography import x509

from certification.text import Value, _
from certification.verdicts import Verdict
from ocpp_gateway.bench import authority
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Reply
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.keys import key_value, known_key
from ocpp_gateway.plans.steps.registration import let_it_come_back
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.steering import AcceptSigning

CENTRAL, MANUFACTURER = "CentralSystemRootCertificate", "ManufacturerRootCertificate"
OPERATOR_NAME = "CpoName"
_ROLES = {CENTRAL: authority.CENTRAL, MANUFACTURER: authority.MANUFACTURER}


@dataclass(frozen=True)
class Root:
    kind: str
    pem: str

    @property
    def certificate(self) -> x509.Certificate:
        return x509.load_pem_x509_certificate(self.pem.encode())


@dataclass(frozen=True)
class Renewal:
    """As far as it came."""

    trigger: Reply
    request: Message | Missing
    certificate: str | None = None
    reply: Reply | None = None

    @property
    def trouble(self) -> Value:
        if self.reply:
            return self.reply.trouble
        return _("Its csr is not a signed request in PEM.") if self.request else self.request.seen.display


def trial_root(bench: Bench, kind: str, role: str = "") -> Root:
    return Root(kind, bench.equip("root", role=role or _ROLES[kind]))


def install_root(bench: Bench, root: Root) -> Reply:
    serial = f"{root.certificate.serial_number:x}"
    bench.will_undo(f"root {serial}", kind=root.kind, serial=serial)
    return send_root(bench, root)


def send_root(bench: Bench, root: Root) -> Reply:
    """Some connect afresh, to try a new root of the central system."""
    if root.kind == CENTRAL:
        bench.expect_restart()
    reply = bench.call("InstallCertificate", certificateType=root.kind, certificate=root.pem)
    patience = bench.periods.hold if root.kind == CENTRAL and not reply.refused else 0
    if bench.wait(lambda: bench.known.link_changed.position > reply.request, patience):
        let_it_come_back(bench)
    return reply


def list_roots(bench: Bench, kind: str) -> Reply:
    return bench.call("GetInstalledCertificateIds", certificateType=kind)


def entry_for(listing: Reply, serial: int) -> dict[str, Any] | None:
    """A serial number should be hexadecimal. Some write it in decimal, or with leading zeros or colons."""
    entries = payloads.objects(payloads.field(listing.result, "certificateHashData"))
    spellings = (f"{serial:x}", str(serial))
    written = ((each, str(each.get("serialNumber")).lower().replace(":", "").lstrip("0")) for each in entries)
    return next((each for each, number in written if number in spellings), None)


@undoes("root", stage=Stage.STORED)
def _delete_root(bench: Bench, kind: str, serial: str) -> bool:
    listing = list_roots(bench, kind)
    if entry := entry_for(listing, int(serial, 16)):
        return bench.call("DeleteCertificate", certificateHashData=entry).accepted
    return listing.frame is not None


def keeps_one_root(bench: Bench) -> bool:
    """Then it takes a new root of the central system only if the old one has signed that."""
    return bool(payloads.boolean(known_key(bench, "AdditionalRootCertificateCheck")))


def trust_our_signature(bench: Bench) -> None:
    """A charger takes a certificate only from under a root of its central system."""
    if keeps_one_root(bench):
        reason = _("With AdditionalRootCertificateCheck on, the charger cannot be made to trust the test authority.")
        raise Blocked(reason, (bench.known.last_heard,), Verdict.SKIPPED)
    if not (reply := install_root(bench, trial_root(bench, CENTRAL))).accepted:
        raise Blocked(reply.trouble, reply.evidence)
    if not key_value(bench, OPERATOR_NAME):  # Without one, it may make no request.
        prefer(bench, {OPERATOR_NAME: "Gridcert"})


def renew_certificate(bench: Bench, *, expired: bool = False, insist: bool = True) -> Renewal:
    """Some take a certificate only with its root behind it. To `insist` is to try that too."""
    bench.steer_also(AcceptSigning())
    trigger = bench.call("ExtendedTriggerMessage", requestedMessage="SignChargePointCertificate")
    if not trigger.accepted:
        return Renewal(trigger, Missing(trigger.trouble, trigger.evidence))
    # A small processor takes a minute to make an RSA key.
    request = bench.expect("SignCertificate", since=trigger.request, within=bench.settings.upload_wait)
    csr = payloads.text(request.field("csr").value)
    if not (certificate := csr and bench.equip("certificate", csr=csr, at=bench.now.isoformat(), expired=expired)):
        return Renewal(trigger, request)
    bench.expect_restart()
    reply = bench.call("CertificateSigned", certificateChain=certificate)
    if insist and reply.status == "Rejected":
        reply = bench.call("CertificateSigned", certificateChain=certificate + trial_root(bench, CENTRAL).pem)
    return Renewal(trigger, request, certificate, reply)
