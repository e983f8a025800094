"""The pages after the first, in order: the scheme's results among what ISO/IEC 17025 asks of every report."""

from collections.abc import Iterator, Sequence

from certification.reports.blocks import Band, Block, Bullets, Cell, Column, Facts, Heading, Paragraph, Table
from certification.reports.checklists import quoted
from certification.reports.first_page import amendment_facts, in_groups
from certification.reports.report import CORRECTABLE, Amendment, Attempt, Issue, Report
from certification.text import Text, _

_REASONS_SHOWN = 3
_UNCERTAINTY = _("Each value is compared with its limit as measured, with no allowance for measurement uncertainty.")


def body(report: Report) -> Iterator[Block]:
    section, issue = report.section, report.issue
    if issue and issue.amendment:
        yield from _amendment(report, issue.amendment)
    yield from section.blocks
    yield Heading(_("Decision rules"))
    yield Bullets([*section.decision_rules, _UNCERTAINTY])
    yield Heading(_("Deviations and exclusions"))
    deviations = [*section.deviations, *_lapses(report)]
    yield Bullets(deviations) if deviations else Paragraph(_("There were none."))
    if report.item:
        yield Heading(_("The item tested"))
        yield Facts(report.item)
    yield from _labs_own(report)
    yield from _customer_data(report)
    if report.attempts or report.earlier_firmware:
        yield from _attempts(report)
    yield from section.appendix
    if issue:
        yield from _checking(issue)


def _amendment(report: Report, amendment: Amendment) -> Iterator[Block]:
    yield Heading(_("Amendment"))
    yield Facts(amendment_facts(amendment))
    labels = {"lab": _("Lab"), "lab_address": _("Place of testing"), **CORRECTABLE}
    pairs = [
        (label, getattr(amendment.earlier, name), getattr(report.particulars, name)) for name, label in labels.items()
    ]
    if changes := [(label, before, after) for label, before, after in pairs if before != after]:
        yield Table([Column(_("Detail"), 2), Column(_("As issued before"), 3), Column(_("As amended"), 3)], changes)


def _lapses(report: Report) -> Iterator[Text]:
    sentence = _("{name} ({serial}) was used after its calibration was due on {date}. {manager} allowed it: {reason}")
    for each in report.instruments:
        if each.allowed:
            manager, reason = each.allowed
            yield sentence.of(name=each.name, serial=each.serial, date=each.due_on, manager=manager, reason=reason)


def _labs_own(report: Report) -> Iterator[Block]:
    if report.instruments:
        columns = [Column(_("Instrument"), 3), Column(_("Serial number"), 2), Column(_("Calibration due"), 2)]
        rows = [
            (
                Cell([each.name, each.kind]),
                each.serial,
                str(each.due_on or "—"),
                _file(*each.certificate) if each.certificate else "—",
                list(each.occasions),
            )
            for each in report.instruments
        ]
        yield Heading(_("Instruments"))
        yield Table([*columns, Column(_("Calibration certificate"), 4), Column(_("Used in"), 2.5)], rows, dense=True)
    if report.lab_files:
        files = [(description, _file(name, digest)) for description, name, digest in report.lab_files]
        yield Heading(_("Lab's files"))
        yield Table([Column(_("What it shows"), 1), Column(_("File"), 2)], files)


def _file(name: str, digest: str) -> Cell:
    return Cell([name, f"SHA-256 {digest}"])


def _customer_data(report: Report) -> Iterator[Block]:
    yield Heading(_("Data supplied by the customer"))
    yield Paragraph(_("The customer supplied the following, which can affect the validity of the results."))
    described = _("The samples, the product's description, its firmware version and its declared features.")
    yield Bullets([described, *report.section.customer_data])
    if report.documents:
        rows = [(kind, _file(name, digest)) for kind, name, digest in report.documents]
        yield Table([Column(_("Document"), 1), Column(_("File"), 2)], rows)


def _attempts(report: Report) -> Iterator[Block]:
    yield Heading(_("Every attempt"))
    yield Paragraph(_("Times are those of the lab ({zone}).").of(zone=report.dated.tzinfo))
    columns = [
        Column(_("Item"), 2.4),
        Column(_("Attempt"), 1.1, "center"),
        Column(_("Judged"), 2.1),
        Column(_("Result"), 1.7, "center"),
        Column(_("Why it was repeated, and what it found"), 5.7),
    ]
    rows: list[Sequence | Band] = [*_attempt_rows(report, report.attempts)]
    for firmware, attempts in report.earlier_firmware:
        rows.append(Band(_("Earlier firmware {firmware}: these results do not count").of(firmware=firmware)))
        rows += _attempt_rows(report, attempts)
    yield Table(columns, rows, dense=True)


def _attempt_rows(report: Report, attempts: Sequence[Attempt]) -> Iterator[Sequence]:
    places = {outcome.id: place for place, outcome in enumerate(report.outcomes)}
    counting = {attempt.outcome.id: attempt for attempt in report.attempts if attempt.outcome in report.outcomes}
    for attempt in sorted(attempts, key=lambda each: (places.get(each.outcome.id, len(places)), each.outcome.id)):
        outcome = attempt.outcome
        # The results already say what the attempt that counts has found.
        deciding = [] if counting.get(outcome.id) is attempt else outcome.deciding_checks
        more = [f"… (+{len(deciding) - _REASONS_SHOWN})"] if len(deciding) > _REASONS_SHOWN else []
        unmet = [_("{verdict}: {check}").of(verdict=check.verdict.label, check=quoted(check)) for check in deciding]
        under = _("Under plan version {version}: {verdict}")
        before = [under.of(version=version, verdict=then.verdict.label) for version, then in attempt.before]
        lines = [*([attempt.reason] if attempt.reason else []), *before, *unmet[:_REASONS_SHOWN], *more]
        judged = f"{attempt.judged_at.astimezone(report.dated.tzinfo):%Y-%m-%d %H:%M}"
        yield outcome.id, attempt.number, judged, outcome.verdict, Cell(lines, even=True)


def _checking(issue: Issue) -> Iterator[Block]:
    sequence, _colon, head = issue.claims.chain.partition(":")
    yield Heading(_("Checking this report"))
    yield Paragraph(
        _(
            "The signed PDF is the original. Its link shows whether it is genuine and still current. With the evidence "
            "bundle and the lab's certificate, anyone can derive the results again, offline."
        )
    )
    yield Facts(
        [
            (_("Public check"), issue.link),
            (_("Offline check"), f"gridcert verify {issue.claims.number}.zip --trust lab.pem"),
            (_("Digest of the evidence"), in_groups(issue.claims.evidence)),
            *([(_("Digest of the judge"), in_groups(issue.judge))] if issue.judge else []),
            (_("Audit trail, entry {sequence}").of(sequence=sequence), in_groups(head)),
        ]
    )
