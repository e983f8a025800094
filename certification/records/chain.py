"""Checking a lab's audit trail, and the signed records that anchor it."""

from collections.abc import Iterator
from hashlib import sha256

from certification.audit import FIRST_LINK
from certification.files import MissingFile, open_unchecked
from certification.models import AuditEntry, Organisation
from certification.records.composing import claims_of
from certification.records.keyring import certificate_of
from certification.records.models import Record, SigningKey, Withdrawal
from certification.text import Text, _
from certification.verify.trail import ALTERED, UNLINKED, matches_hash


def lab_findings(lab: Organisation) -> Iterator[Text]:
    yield from link_findings(lab)
    # Entries first: a record saved meanwhile then adds to the second list only.
    signed, withdrawn = _noted(lab, "record.signed", "number"), _noted(lab, "record.withdrawn", "number")
    compromised = _noted(lab, "key.compromised", "fingerprint")
    records = Record.objects.filter(lab=lab).select_related("order", "key", "lab")
    for record in records:
        yield from signature_findings(record)
        yield from anchor_findings(record)
    for number in sorted(signed - set(records.values_list("number", flat=True))):
        yield _("Report {number} was signed, but its record is gone.").of(number=number)
    editions = records.filter(order__in=records.filter(number__in=withdrawn).values("order"))
    marked = Withdrawal.objects.filter(record__lab=lab).values_list("record__number", flat=True)
    for number in sorted(withdrawn.union(editions.values_list("number", flat=True)) - set(marked)):
        yield _("Report {number} was withdrawn, but is no longer marked so.").of(number=number)
    keys = SigningKey.objects.filter(lab=lab).exclude(compromised_since=None)
    for fingerprint in sorted(compromised - set(keys.values_list("fingerprint", flat=True))):
        yield _("The signing key {fingerprint} was compromised, but is no longer marked so.").of(
            fingerprint=fingerprint
        )


def record_findings(record: Record) -> list[Text]:
    """The stretch of the chain from the work order's first entry up to the head that the record signed."""
    first = record.order.history.values_list("sequence", flat=True).first() or record.chain_sequence
    return [*link_findings(record.lab, max(first - 1, 1), record.chain_sequence), *anchor_findings(record)]


def link_findings(lab: Organisation, first: int = 1, last: int | None = None) -> Iterator[Text]:
    entries = AuditEntry.objects.filter(lab=lab, sequence__gte=first)
    due, previous = first, FIRST_LINK if first == 1 else None
    for entry in (entries.filter(sequence__lte=last) if last else entries).iterator():
        if entry.sequence != due:
            yield _missing(due, entry.sequence - 1)
        elif previous and entry.previous_hash != previous:
            yield UNLINKED.of(sequence=entry.sequence)
        if not entry.at or not matches_hash(entry.hashed_content(), entry.hash):
            yield ALTERED.of(sequence=entry.sequence)
        due, previous = entry.sequence + 1, entry.hash


def anchor_findings(record: Record) -> Iterator[Text]:
    yield from head_findings(record.lab, record.chain_sequence, record.chain_hash, record.number)
    entry = record.order.history.filter(action="record.signed", values__number=record.number).first()
    if entry is None:
        yield _("The audit entry for the signing of report {number} is missing.").of(number=record.number)
    elif (entry.values.get("report"), entry.values.get("bundle")) != (record.report_sha256, record.bundle_sha256):
        yield _("The files of report {number} are not those that the audit trail names.").of(number=record.number)


def head_findings(lab: Organisation, sequence: int, hash: str, source: str) -> Iterator[Text]:
    if not AuditEntry.objects.filter(lab=lab, sequence=sequence, hash=hash).exists():
        message = _("The audit trail was rewritten or cut short: entry {sequence} is not the one that {source} names.")
        yield message.of(sequence=sequence, source=source)


def signature_findings(record: Record) -> list[Text]:
    """The stored report is the one issued, and the record's row still says what was signed."""
    from certification.verify.verification import verify_report

    try:
        with open_unchecked(record.report_sha256) as file:
            pdf = file.read()
    except MissingFile:
        return [_("The file of report {number} is missing from the store.").of(number=record.number)]
    found = verify_report(pdf, [certificate_of(record.key)])
    if not found.authentic:
        return [_("Report {number}: {finding}").of(number=record.number, finding=each) for each in found.findings]
    if found.claims != claims_of(record) or sha256(pdf).hexdigest() != record.report_sha256:
        return [_("The record of report {number} differs from what was signed.").of(number=record.number)]
    return []


def _missing(first: int, last: int) -> Text:
    if first == last:
        return _("Audit entry {sequence} is missing.").of(sequence=first)
    return _("Audit entries {first} to {last} are missing.").of(first=first, last=last)


def _noted(lab: Organisation, action: str, name: str) -> set[str]:
    entries = AuditEntry.objects.filter(lab=lab, action=action).values_list("values", flat=True)
    return {str(values.get(name)) for values in entries if isinstance(values, dict)}
