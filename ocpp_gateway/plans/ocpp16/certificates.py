"""Root certificates on the charger, and the renewal of its own."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.x509.ocsp import OCSPRequestBuilder
from cryptography.x509.oid import NameOID

from certification.text import Text, _
from ocpp_gateway.bench.authority import EXPIRED, version_of
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import (
    PRESENT,
    Expectation,
    Seen,
    equals,
    nothing,
    offenders,
    printable,
    same_text,
    something,
    true,
)
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.ocpp16.connection import presented_certificate, subject_part
from ocpp_gateway.plans.ocpp16.logs import fetch_log
from ocpp_gateway.plans.steps.keys import key_value
from ocpp_gateway.plans.steps.roots import (
    CENTRAL,
    MANUFACTURER,
    OPERATOR_NAME,
    Renewal,
    Root,
    entry_for,
    install_root,
    keeps_one_root,
    list_roots,
    renew_certificate,
    trial_root,
    trust_our_signature,
)
from ocpp_gateway.plans.steps.security import (
    EVENT,
    journal_way_back,
    reconnection_after,
    require_profile,
    security_event,
)
from ocpp_gateway.plans.steps.transactions import check_accepted, check_answer
from ocpp_gateway.protocol import payloads

LISTED = _("The charger lists the root")
NOT_LISTED = _("The charger does not list the root")
_ALGORITHMS = {"SHA384": hashes.SHA384, "SHA512": hashes.SHA512}

root_case = partial(case, needs=(Need.WAY_BACK,), only_for=(chargers.WITH_TLS,))


@root_case("TC_075_1_CS", title=_("Install a manufacturer's root"), seconds=(1, 1), needs=())
def manufacturer_root(bench: Bench) -> None:
    """The charger accepts a ManufacturerRootCertificate of the test authority, and then lists it.

    Our reading: the whitepaper does not say exactly what is hashed. A root is known by its serial number, and hashes
    other than those of OCSP give a warning.
    """
    _check_installs(bench, trial_root(bench, MANUFACTURER))


@root_case("TC_075_2_CS", title=_("Install a central system's root"), seconds=(10, 2))
def central_root(bench: Bench) -> None:
    """The charger installs a CentralSystemRootCertificate, and then lists it.

    Our reading: with AdditionalRootCertificateCheck on, the charger must reject it instead (M05.FR.10).
    """
    root = trial_root(bench, CENTRAL)
    journal_way_back(bench)
    if keeps_one_root(bench):
        _check_rejects(bench, root)
    else:
        _check_installs(bench, root)


@root_case("TC_076_CS", title=_("Delete a root"), seconds=(10, 2))
def delete_root(bench: Bench) -> None:
    """A root that we installed is deleted by the data that the charger lists for it. The other roots stay."""
    root = trial_root(bench, MANUFACTURER if keeps_one_root(bench) else CENTRAL)
    journal_way_back(bench)
    installed, before = install_root(bench, root), list_roots(bench, root.kind)
    if not (entry := entry_for(before, root.certificate.serial_number)):
        raise Blocked(_("The charger does not list the root that we installed."), installed.evidence + before.evidence)
    check_accepted(bench, bench.call("DeleteCertificate", certificateHashData=entry))
    after = list_roots(bench, root.kind)
    expected = [serial for serial in _serials(before) if serial != str(entry.get("serialNumber"))]
    seen = Seen(_serials(after), after.evidence, None if _serials(after) else _("None"))
    only_that = Expectation(printable(expected) or _("None"), lambda serials: serials == expected)
    bench.check(
        "deleted", _("That root is gone, and no other"), seen if after.result else after.field("status"), only_that
    )


@root_case("TC_078_CS", title=_("An expired root"), seconds=(1, 1))
def expired_root(bench: Bench) -> None:
    """An expired CentralSystemRootCertificate is rejected, and not listed.

    Our reading: the whitepaper demands no security event for this, so its absence is only a warning.
    """
    journal_way_back(bench)
    reply = _check_rejects(bench, trial_root(bench, CENTRAL, EXPIRED))
    if not security_event(bench, "InvalidCentralSystemCertificate", reply.request):
        bench.sheet.annotate("answer", [_no_event("InvalidCentralSystemCertificate")])


@case(
    "TC_074_CS",
    title=_("Renew the charger's certificate"),
    seconds=(13, 5),
    needs=(Need.SECURITY, Need.WAY_BACK),
    only_for=(chargers.WITH_CERTIFICATE,),
)
def renewal(bench: Bench) -> None:
    """The charger accepts our trigger, and asks for a certificate for a new key and under its CpoName. It accepts the
    one that the test authority signs, and connects with it.

    Our reading: one that does not reconnect by itself is reset.
    """
    require_profile(bench, 3)
    journal_way_back(bench)
    trust_our_signature(bench)
    earlier, operator = presented_certificate(bench), key_value(bench, OPERATOR_NAME)
    renewed = renew_certificate(bench, insist=False)
    if not (_check_request(bench, renewed) and renewed.certificate and renewed.reply):
        return
    signed, evidence = x509.load_pem_x509_certificate(renewed.certificate.encode()), renewed.request.seen.evidence
    version = Seen(version_of(str(renewed.request.field("csr").value)), evidence)
    bench.check("csr-version", _("The request has the version that RFC 2986 gives"), version, equals(0))
    named = Seen(subject_part(signed.subject, NameOID.ORGANIZATION_NAME), evidence)
    bench.check("operator", _("The request names its CpoName"), named, same_text(operator) if operator else PRESENT)
    is_new = not earlier or earlier.public_key() != signed.public_key()
    bench.check(
        "fresh-key",
        _("The request is for a new key"),
        Seen(is_new, evidence, _("The new key") if is_new else _("The old key")),
        true(_("The new key")),
    )
    if renewed.reply.gave_up == "link-lost" or check_answer(bench, renewed.reply, "Accepted"):
        came, new = reconnection_after(bench, renewed.reply), _("The new certificate")
        if came.value:
            is_used = presented_certificate(bench) == signed
            came = replace(came, value=is_used, shown=new if is_used else _("Another certificate, or none"))
        bench.check("new-certificate", _("It connects with the new certificate"), came, true(new))


@case(
    "TC_077_CS",
    title=_("An expired certificate for the charger"),
    seconds=(10, 2),
    needs=(Need.WAY_BACK,),
    only_for=(chargers.WITH_CERTIFICATE,),
)
def expired_certificate(bench: Bench) -> None:
    """The charger accepts our trigger, and we answer its request with an expired certificate. It rejects that, and
    raises the security event InvalidChargePointCertificate.

    Our reading: the whitepaper does not count that event as critical, so one that is only in the security log passes
    with a warning.
    """
    journal_way_back(bench)
    if not keeps_one_root(bench):  # So that only its date is wrong.
        trust_our_signature(bench)
    renewed = renew_certificate(bench, expired=True)
    if _check_request(bench, renewed) and renewed.reply and check_answer(bench, renewed.reply, "Rejected"):
        with bench.part("event", EVENT):
            _check_event(bench, "InvalidChargePointCertificate", renewed.reply.request)


def _check_installs(bench: Bench, root: Root) -> None:
    if not check_accepted(bench, install_root(bench, root)):
        return
    listing, serial = list_roots(bench, root.kind), root.certificate.serial_number
    entry = entry_for(listing, serial)
    seen = Seen(entry, listing.evidence, printable(_serials(listing)) or listing.trouble)
    notes = (
        [_("Warning: its hashes are not those that OCSP would give.")]
        if entry and not _hashes_agree(root, entry)
        else []
    )
    bench.check("listed", LISTED, seen, something(f"{serial:x}"), *notes)


def _check_rejects(bench: Bench, root: Root) -> Reply:
    reply = install_root(bench, root)
    check_answer(bench, reply, "Rejected")
    listing = list_roots(bench, root.kind)
    entry = entry_for(listing, root.certificate.serial_number)
    found = offenders([(listing.evidence[-1], printable(entry.get("serialNumber")))] if entry else [], listing.evidence)
    with bench.part("not-listed", NOT_LISTED):
        if listing.result is None:
            raise Blocked(listing.trouble, listing.evidence)
        bench.check("not-listed", NOT_LISTED, found, nothing(_("None")))
    return reply


def _serials(listing: Reply) -> list[str]:
    entries = payloads.objects(payloads.field(listing.result, "certificateHashData"))
    return sorted(str(each.get("serialNumber")) for each in entries)


def _hashes_agree(root: Root, entry: Mapping[str, Any]) -> bool:
    algorithm = _ALGORITHMS.get(str(entry.get("hashAlgorithm")), hashes.SHA256)()
    id = OCSPRequestBuilder().add_certificate(root.certificate, root.certificate, algorithm).build()
    sent = [str(entry.get(name)).lower().replace(":", "") for name in ("issuerNameHash", "issuerKeyHash")]
    return sent == [id.issuer_name_hash.hex(), id.issuer_key_hash.hex()]


def _check_request(bench: Bench, renewed: Renewal) -> bool:
    if not check_accepted(bench, renewed.trigger):
        return False
    seen = renewed.request.seen.resting_on(*renewed.trigger.evidence)
    if renewed.request and not renewed.certificate:
        seen = Seen(None, seen.evidence, renewed.trouble)
    return bench.check("request", _("It asks for a certificate"), seen, equals("SignCertificate"))


def _check_event(bench: Bench, kind: str, since: int) -> None:
    if event := security_event(bench, kind, since):
        bench.check("event", EVENT, event.field("type"), same_text(kind))
        return
    file = fetch_log(bench, "GetLog").file
    is_logged = bench.equip("log_names", sha256=file.value, event=kind) if file and file.value else None
    if file is None or is_logged is None:
        raise Blocked(_("It sent no such event, and no security log in plain text."), event.seen.evidence)
    shown = _("In its security log") if is_logged else _("Neither sent nor in its security log")
    seen = Seen(is_logged, (*event.seen.evidence, *file.evidence), shown)
    bench.check("event", EVENT, seen, true(kind), *([_no_event(kind)] if is_logged else []))


def _no_event(kind: str) -> Text:
    return _("Warning: it sent no SecurityEventNotification {event}, which the Alliance's tool expects.").of(event=kind)
