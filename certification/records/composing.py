"""Gathering from the database what a report and its bundle say. Typeset outside any transaction."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC
from functools import cache
from typing import Any

from django.utils import timezone, translation

from certification.files import read_stored
from certification.forms.answers import declared_values
from certification.models import Campaign, Device, InstrumentUse, WorkOrder
from certification.records.models import Record
from certification.refusal import Refused
from certification.reports.blocks import Fact, Section
from certification.reports.report import Attempt, Document, Particulars, Report, UsedInstrument
from certification.reports.wording import Language
from certification.schemes import Standing
from certification.services.applications import current_documents
from certification.services.campaigns import results_of
from certification.services.lab_files import files_in_record
from certification.text import Text, Translator, _, load
from certification.verdicts import Verdict
from certification.verify.claims import Claims
from certification.verify.comparison import signed_verdict
from certification.verify.judge_files import present_release
from certification.verify.manifest import Cover
from certification.verify.paths import safe_name


def report_of(campaign: Campaign, standing: Standing, language: str) -> Report:
    """The report as a draft, which signing completes."""
    order = campaign.order
    return Report(
        particulars=particulars_of(order, campaign.device),
        title=order.scheme.title,
        plan_version=campaign.plan_version,
        release=present_release(),
        verdict=signed_verdict(standing.verdict),
        outcomes=standing.outcomes,
        section=order.scheme.report_section(campaign, standing),
        dated=timezone.localtime(timezone=order.lab.zone),
        logo=read_stored(order.lab.logo) if order.lab.logo else b"",
        received_on=order.samples_received_on,
        item=[*sample_facts(order), *feature_facts(order, campaign.device["features"], language)],
        documents=documents_of(order),
        instruments=instruments_used(campaign),
        lab_files=[(each.description, each.name, each.sha256) for each in files_in_record(order)],
        attempts=attempts_of(campaign),
        earlier_firmware=earlier_firmware(campaign),
    )


def typeset(document: Report | Document, language: str) -> bytes:
    from certification.reports import typesetting

    return typesetting.typeset(document, Language(language, _translator("en"), _translator(language)))


def _translator(code: str) -> Translator:
    def translate(message: str) -> str:
        with translation.override(code):
            return translation.gettext(message)

    return cache(translate)


def particulars_of(order: WorkOrder, device: dict[str, Any]) -> Particulars:
    return Particulars(
        lab=order.lab.name,
        lab_address=order.lab.address,
        lab_contact=order.lab.contact,
        order=str(order),
        customer=order.vendor.name,
        customer_address=order.vendor.address or order.vendor.contact,
        customer_number=order.vendor.business_number,
        **{name: device[name] for name in Device.DESCRIPTION},
    )


def sample_facts(order: WorkOrder) -> Iterator[Fact]:
    yield _("Number of samples"), order.sample_count
    yield _("Serial numbers"), ", ".join(filter(None, map(str.strip, order.sample_serials.splitlines())))
    yield _("Condition on arrival"), order.sample_condition


def feature_facts(order: WorkOrder, features: dict[str, Any], language: str) -> Iterator[Fact]:
    """The form's English labels and choices are their own message ids. What the vendor typed is never translated."""
    with translation.override("en"):
        english = declared_values(order.scheme.features_form(), features)
    with translation.override(language):
        second = declared_values(order.scheme.features_form(), features)
    for (label, value), (_label, translated) in zip(english, second, strict=True):
        yield Text(label), value if value == translated else Text(value)


def documents_of(order: WorkOrder) -> list[tuple[Text, str, str]]:
    titles = {kind.id: kind.title for kind in order.scheme.documents}
    return [(titles.get(kind, Text(kind)), each.name, each.sha256) for kind, each in current_documents(order).items()]


def instruments_used(campaign: Campaign) -> list[UsedInstrument]:
    alike: dict[tuple[Any, ...], list[InstrumentUse]] = defaultdict(list)
    for use in campaign.instrument_uses.all():
        alike[tuple(getattr(use, name) for name in (*use.DESCRIPTION, "allowed_because"))].append(use)
    with translation.override("en"):
        return [
            UsedInstrument(
                Text(use.get_kind_display()),
                use.name,
                use.serial,
                use.due_on,
                (use.certificate_name, use.certificate_sha256) if use.certificate_sha256 else None,
                [load(occasion) for occasion in {str(each.occasion): each.occasion for each in (use, *later)}.values()],
                (use.allowed_by, use.allowed_because) if use.allowed_by else None,
            )
            for use, *later in alike.values()
        ]


def files_beside_evidence(campaign: Campaign) -> dict[str, str]:
    """The SHA-256 of each, by its path under the bundle's documents."""
    order = campaign.order
    files = [(safe_name(kind), each.name, each.sha256) for kind, each in current_documents(order).items()]
    files += [(f"lab-files/{number}", each.name, each.sha256) for number, each in enumerate(files_in_record(order), 1)]
    certificates = {
        digest: name for name, digest in filter(None, (each.certificate for each in instruments_used(campaign)))
    }
    files += [(f"calibration/{digest[:16]}", name, digest) for digest, name in certificates.items()]
    return {f"{folder}/{safe_name(name)}": sha256 for folder, name, sha256 in files}


def attempts_of(campaign: Campaign) -> list[Attempt]:
    return [
        Attempt(each.outcome, each.attempt, each.judged_at, load(each.reason), each.outcomes_before)
        for each in results_of(campaign)
    ]


def earlier_firmware(campaign: Campaign) -> list[tuple[str, list[Attempt]]]:
    earlier = campaign.order.campaigns.exclude(pk=campaign.pk).exclude(started_at=None)
    return [(each.device["firmware"], attempts_of(each)) for each in earlier]


def terms_document(campaign: Campaign) -> dict[str, Any]:
    frozen = {"plan_version": campaign.plan_version, "device": campaign.device, "terms": campaign.terms}
    return {"plan": campaign.order.plan, **frozen}


def results_document(campaign: Campaign, standing: Standing) -> dict[str, Any]:
    attempts = [
        {
            "id": result.key,
            "attempt": result.attempt,
            "judged_at": result.judged_at.isoformat(),
            "reason": result.reason,
            "outcome": result.outcome.dump(),
            "before": [{"plan_version": version, "outcome": then.dump()} for version, then in result.outcomes_before],
        }
        for result in results_of(campaign)
    ]
    outcomes = [outcome.dump() for outcome in standing.outcomes]
    return json.loads(json.dumps({"verdict": standing.verdict.value, "outcomes": outcomes, "attempts": attempts}))


def audit_document(order: WorkOrder, last_sequence: int) -> list[dict[str, Any]]:
    """The entries that the vendor may see. The lab's private notes stay behind."""
    entries = order.history.filter(vendor__isnull=False, sequence__lte=last_sequence)
    return [{**entry.hashed_content(), "hash": entry.hash} for entry in entries]


def verdict_to_sign(standing: Standing) -> Verdict:
    if standing.blockers:
        raise Refused(_("This must be settled first: {blockers}").of(blockers=standing.blockers))
    return signed_verdict(standing.verdict)


def claims_of(record: Record) -> Claims:
    """What the report says of the record, under its signature. The bundle says `cover_of`."""
    shown = [
        record.particulars,
        record.signer_name,
        record.why_incomplete,
        record.signed_at.astimezone(UTC).isoformat(),
    ]
    particulars = hashlib.sha256(json.dumps(shown, sort_keys=True).encode()).hexdigest()
    return Claims(evidence=record.evidence_digest, particulars=particulars, **_on_both(record))


def cover_of(record: Record) -> Cover:
    about = record.particulars
    return Cover(
        lab=about["lab"],
        customer=about["customer"],
        product=f"{about['manufacturer']} {about['model']}",
        order=str(record.order_id),
        plan_version=record.campaign.plan_version,
        signer=record.signer_name,
        signed_at=record.signed_at.isoformat(timespec="seconds"),
        replaces=record.replaces.number if record.replaces else "",
        **_on_both(record),
    )


def _on_both(record: Record) -> dict[str, str]:
    return {
        "number": record.number,
        "plan": record.order.plan,
        "verdict": record.verdict,
        "purpose": "demonstration" if record.is_demonstration else "certification",
        "chain": f"{record.chain_sequence}:{record.chain_hash}",
    }


def rehearsal_report(
    order: WorkOrder, device: dict[str, Any], plan_version: str, standing: Standing, section: Section, language: str
) -> bytes:
    """Unsigned, with a watermark. `device` is `Device.described()`, as it was when it was tested."""
    report = Report(
        particulars=particulars_of(order, device),
        title=order.scheme.title,
        plan_version=plan_version,
        verdict=standing.verdict,
        outcomes=standing.outcomes,
        section=section,
        dated=timezone.localtime(timezone=order.lab.zone),
        rehearsal=True,
        item=list(feature_facts(order, device["features"], language)),
    )
    return typeset(report, language)


def draft_report(campaign: Campaign, language: str = "en") -> bytes:
    """What a manager would sign, to read beforehand. It has no number, and a watermark."""
    standing = campaign.order.scheme.standing(campaign)
    return typeset(report_of(campaign, standing, language), language)
