"""The terms that a run makes of what the vendor declares and the lab sets."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import IO, Any

from certification.audit import lock_lab
from certification.files import open_stored
from certification.models import Organisation, WorkOrder
from certification.refusal import Refused
from certification.schemes import DocumentKind
from certification.services.applications import current_documents
from certification.text import _
from ocpp_gateway.bench.revision import Revision
from ocpp_gateway.bench.terms import Device, Features, Firmware, InvalidTerms, LabSettings, Terms
from ocpp_gateway.plans.registry import PLANS, under_this_version
from ocpp_gateway.runs.firmware import read_signature, read_signer
from ocpp_gateway.runs.frozen import Frozen
from ocpp_gateway.services.platforms import upstream_of
from ocpp_gateway.services.revisions import in_force, mark_used

SETTINGS_KEY = "chargers"


def _is_updated(features: Mapping[str, Any]) -> object:
    return features.get("firmware_management")


def _is_signed(features: Mapping[str, Any]) -> object:
    return _is_updated(features) and any(features.get(f"security_profile_{number}") for number in (1, 2, 3))


_firmware_file = partial(DocumentKind, required=False, of_firmware=True)
FIRMWARE_DOCUMENTS = _IMAGE, _SIGNATURE, _SIGNER = (
    _firmware_file(
        "firmware-image",
        _("Firmware image"),
        required_if=_is_updated,
        note=_(
            "Needed with firmware management. The lab installs it on the sample, so it must be the declared version."
        ),
    ),
    _firmware_file(
        "firmware-signature",
        _("Signature of the firmware image"),
        required_if=_is_signed,
        note=_("Needed with firmware management and a security profile. As base64, or as raw bytes."),
        check=read_signature,
    ),
    _firmware_file(
        "firmware-certificate",
        _("Certificate of the firmware's signer"),
        required_if=_is_signed,
        note=_("Needed with the signature. As PEM or DER."),
        check=read_signer,
    ),
)


def lab_settings(lab: Organisation) -> LabSettings:
    stored = lab.settings.get(SETTINGS_KEY, {})
    try:
        return LabSettings(**{each.name: stored[each.name] for each in fields(LabSettings) if each.name in stored})
    except InvalidTerms as invalid:
        reason = _("The lab's setting {name} cannot be used. {reason}")
        raise Refused(reason.of(name=invalid.name, reason=invalid.reason)) from invalid


def revision_for(order: WorkOrder) -> Revision | None:
    """The one that its campaign froze, or else the one in force."""
    if (campaign := order.campaign) and campaign.terms:
        return Frozen.load(campaign.terms).terms.revision
    current = in_force(order.lab, order.plan)
    return current.revision if current else None


def bare_terms(order: WorkOrder) -> Terms:
    """Enough to say which cases there are."""
    return under_this_version(PLANS[order.plan].terms(revision=revision_for(order)))


def freeze_terms(order: WorkOrder, timings: str = "official") -> Terms:
    """Call it in the transaction that stores them."""
    lock_lab(order.lab)
    terms = replace(present_terms(order, timings), firmware=_attached_firmware(order))
    if terms.revision:
        mark_used(order.lab, order.plan, terms.revision)
    return terms


def _attached_firmware(order: WorkOrder) -> Firmware:
    attached = current_documents(order)
    if (image := attached.get(_IMAGE.id)) is None:
        return Firmware()

    def read(kind: DocumentKind, reader: Callable[[IO[bytes]], str]) -> str:
        if kind.id not in attached:
            return ""
        with open_stored(attached[kind.id].sha256) as file:
            return reader(file)

    return Firmware(image.name, image.sha256, read(_SIGNATURE, read_signature), read(_SIGNER, read_signer))


def freeze_campaign_terms(order: WorkOrder) -> Terms:
    """Only a campaign has a platform, since a vendor, who starts rehearsals, must not make the gateway dial."""
    terms, upstream = freeze_terms(order), upstream_of(order)
    if upstream and PLANS[order.plan].visit:
        return replace(terms, platform=upstream.platform.name)
    if terms.revision and terms.revision.requires_platform:
        reason = _("The lab's revision {name} requires the real platform. Choose it on the Platform tab first.")
        raise Refused(reason.of(name=terms.revision.name))
    return terms


def expected_in_boot(described: Mapping[str, Any]) -> Device:
    """From a work order's description of its product."""
    declared = described["features"]
    return Device(
        vendor=declared.get("boot_vendor") or described["manufacturer"],
        model=declared.get("boot_model") or described["model"],
        serial=declared.get("boot_serial") or described["serial_number"],
        firmware=described["firmware"],
    )


def present_terms(order: WorkOrder, timings: str = "official") -> Terms:
    """From the work order and the lab's settings as they are now."""
    device = order.device
    form = order.scheme.features_form(device.features)
    if not form.is_valid():
        raise Refused(_("Declare the charger's features on the work order first."))
    declared = {name: value for name, value in form.cleaned_data.items() if value is not None}
    features = Features(**{each.name: declared[each.name] for each in fields(Features) if each.name in declared})
    try:
        return replace(
            bare_terms(order),
            timings=timings,
            features=features,
            device=expected_in_boot(device.described() | {"features": declared}),
            settings=lab_settings(order.lab),
        )
    except InvalidTerms as invalid:
        raise Refused(invalid.reason) from invalid
