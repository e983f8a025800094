"""The first page: what was tested, for whom, and the verdict."""

from collections.abc import Iterator, Sequence

from certification.checks import Outcome
from certification.reports.blocks import Fact, Section
from certification.reports.report import CORRECTABLE, Amendment, Report
from certification.text import Text, _
from certification.verdicts import Verdict

_IDS_LISTED = 30
_CONCLUSIONS = {
    Verdict.PASS: _("The item tested meets the requirements of the method."),
    Verdict.FAIL: _("The item tested does not meet the requirements of the method."),
}
_LISTS = {
    Verdict.FAIL: _("Items failed"),
    Verdict.INCOMPLETE: _("Items not completed"),
    Verdict.ERROR: _("Items not judged, through the lab's error"),
    Verdict.SKIPPED: _("Items skipped, as not applicable"),
}


def heading(report: Report) -> Text:
    return _("Rehearsal report") if report.rehearsal else _("Test report")


def watermark(report: Report) -> Text | None:
    if not report.issue:
        return _("REHEARSAL") if report.rehearsal else _("DRAFT")
    return _("DEMONSTRATION") if report.demonstration else None


def caution(report: Report) -> Text | None:
    if report.rehearsal:
        return _("This is an unsigned rehearsal. It certifies nothing.")
    if not report.issue:
        return _("This is an unsigned draft. It certifies nothing.")
    return _("This is a demonstration. It certifies nothing.") if report.demonstration else None


def conclusion(report: Report) -> Text:
    if report.rehearsal:
        return _("Only an official run at the lab can give a verdict that counts.")
    return _CONCLUSIONS.get(report.verdict, _("Testing was not completed, so conformity is not stated."))


def facts(report: Report) -> list[Fact]:
    about, section = report.particulars, report.section
    return [
        (CORRECTABLE["customer"], "\n".join(filter(None, (about.customer, about.customer_address)))),
        *([(CORRECTABLE["customer_number"], about.customer_number)] if about.customer_number else []),
        *((CORRECTABLE[name], getattr(about, name)) for name in ("name", "manufacturer", "model")),
        (_("Firmware version"), about.firmware),
        (CORRECTABLE["serial_number"], about.serial_number),
        (_("Work order"), about.order),
        *([(_("Date received"), report.received_on.isoformat())] if report.received_on else []),
        (_("Dates of testing"), dates_of_testing(section)),
        *([(_("Place of testing"), about.lab_address or about.lab)] if not report.rehearsal else []),
        (_("Method"), section.method),
        (
            _("Plan version"),
            f"{report.plan_version} (Gridcert {report.release})" if report.release else report.plan_version,
        ),
        *section.facts,
    ]


def dates_of_testing(section: Section) -> str:
    days = dict.fromkeys(day.isoformat() for day in (section.tested_from, section.tested_to) if day)
    return " – ".join(days)


def reservations(report: Report) -> Iterator[Fact]:
    """What qualifies the verdict."""
    if report.issue and report.issue.amendment:
        yield from amendment_facts(report.issue.amendment)
    if report.why_incomplete:
        yield _("Why testing was not completed"), report.why_incomplete
    for verdict, label in _LISTS.items():
        if ids := _ids(report.outcomes, verdict):
            yield label, ids


def amendment_facts(amendment: Amendment) -> list[Fact]:
    return [(_("Replaces report"), amendment.replaces), (_("Reason for the amendment"), amendment.reason)]


def signature(report: Report) -> list[Fact]:
    if not report.issue:
        return [(_("Printed on"), report.dated.date().isoformat())]
    return [
        (_("Approved and signed by"), report.issue.signer),
        (_("Date of issue"), report.dated.date().isoformat()),
        (_("Certificate fingerprint (SHA-256)"), in_groups(report.issue.fingerprint)),
    ]


def in_groups(digest: str) -> str:
    groups = [digest[start : start + 8] for start in range(0, len(digest), 8)]
    return f"{' '.join(groups[:4])}\n{' '.join(groups[4:])}"


def _ids(outcomes: Sequence[Outcome], verdict: Verdict) -> list[str]:
    ids = [outcome.id for outcome in outcomes if outcome.verdict is verdict]
    # What was skipped stands beside a pass, so that list is never cut.
    whole = verdict is Verdict.SKIPPED or len(ids) <= _IDS_LISTED
    return ids if whole else [*ids[:_IDS_LISTED], f"… (+{len(ids) - _IDS_LISTED})"]
