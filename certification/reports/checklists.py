"""Outcomes and their checks, as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from certification.checks import Check, Outcome
from certification.reports.blocks import Band, Cell, Checks, Column, Results, Table
from certification.text import Text, Value, _
from certification.verdicts import Verdict

_REASONS_SHOWN = 6
_POSITIONS_SHOWN = 8


def results_table(results: Results) -> Table:
    longest = max((len(each.id) for part in results.parts for each in part.outcomes), default=0)
    width = min(max(1.15, 0.2 * longest - 0.05), 4)  # An id such as TC_037_2_CS has nowhere to break.
    columns = [Column(_("No."), width), Column(_("Test"), 3.3), Column(_("Result"), 1.45, "center")]
    rows: list[Sequence | Band] = []
    for part in results.parts:
        rows += [Band(part.title)] if part.title else []
        rows += [(each.id, each.title, each.verdict, Cell([*_reasons(each)], even=True)) for each in part.outcomes]
    return Table([*columns, Column(_("Reason and remarks"), 5.1)], rows)


def checks_table(checks: Checks) -> Table:
    columns = [Column(_("Check"), 3.5), Column(_("Expected"), 3.3), Column(_("Observed"), 3.2)]
    rows: list[Sequence | Band] = []
    cited = any(check.evidence for outcome in checks.outcomes for check in outcome.checks)
    note = _("# marks positions in the journal, which the evidence bundle holds.") if cited else None
    for outcome in checks.outcomes:
        if outcome.checks:
            rows.append(Band(_("{id}: {title}").of(id=outcome.id, title=outcome.title)))
            rows += [row for check in outcome.checks for row in _check_rows(check)]
    return Table([*columns, Column(_("Result"), 1.4, "center")], rows, dense=True, note=note)


def _check_rows(check: Check) -> Iterator[Sequence]:
    """One that did not pass has a row for each time that it was made, under the first."""
    if not check.occasions or check.verdict in (Verdict.PASS, Verdict.SKIPPED):
        yield check.name, check.expected, Cell([*_observed(check)]), check.verdict
        return
    for number, each in enumerate(check.occasions):
        names = [*([] if number else [check.name]), *([_("After {step}").of(step=each.step)] if each.step else [])]
        own = Check(check.id, check.name, each.verdict) if number else check
        seen = _observed(replace(own, observed=each.observed, evidence=each.evidence))
        yield Cell(names), each.expected, Cell([*seen]), each.verdict


def _reasons(outcome: Outcome) -> Iterator[Value]:
    if not outcome.checks:
        yield _("Not tested.")
    if outcome.verdict is Verdict.PASS:
        yield _("Checks passed: {count}").of(count=sum(check.verdict is Verdict.PASS for check in outcome.checks))
    deciding = outcome.deciding_checks
    for check in deciding[:_REASONS_SHOWN]:
        yield _reason(check)
        yield from check.notes if check.verdict is not Verdict.FAIL else ()
    if len(deciding) > _REASONS_SHOWN:
        yield _("Further checks with this result: {count}").of(count=len(deciding) - _REASONS_SHOWN)
    for name in dict.fromkeys(check.attested_by for check in outcome.checks if check.attested_by):
        attested = [check.name for check in outcome.checks if check.attested_by == name]
        yield _("† Attested by {name}: {checks}").of(name=name, checks=attested)


def quoted(check: Check) -> Text:
    """A check is named by what should hold. In running text, that must not read as what was found."""
    return _("“{check}”").of(check=check.name)


def _reason(check: Check) -> Value:
    if check.occasions:
        first = check.occasions[0].sentence
        return _("{verdict}: {check}. {observed}").of(verdict=check.verdict.label, check=quoted(check), observed=first)
    expected, observed = (value not in (None, "", []) for value in (check.expected, check.observed))
    if expected and observed:
        sentence = _("{verdict}: {check}. Expected: {expected}. Observed: {observed}")
    else:
        sentence = _("{verdict}: {check}. {observed}") if observed else _("{verdict}: {check}")
    name = quoted(check)
    return sentence.of(verdict=check.verdict.label, check=name, expected=check.expected, observed=check.observed)


def _observed(check: Check) -> Iterator[Value]:
    yield check.observed
    yield from check.notes
    if check.attested_by:
        yield _("† Attested by {name}").of(name=check.attested_by)
    if check.evidence:
        more = ["…"] if len(check.evidence) > _POSITIONS_SHOWN else []
        yield "# " + ", ".join(map(str, [*check.evidence[:_POSITIONS_SHOWN], *more]))
