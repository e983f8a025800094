"""Which flags each test raises, for a module and for the bench."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from certification.text import _
from certification.verdicts import Verdict
from routeb.judging.findings import Finding
from routeb.judging.flags.against_reference import LEAST_ROWS, load_flags, reference_flags
from routeb.judging.flags.catalogue import Flag, Signs
from routeb.judging.flags.values import value_flags
from routeb.judging.meters import MeterIndex
from routeb.judging.minutes import Judged
from routeb.judging.power_cut import Comeback, CutScore
from routeb.judging.reading_rate import Minutes
from routeb.judging.terms import CUT_TEST, READING_TEST, WeekTerms
from routeb.judging.week import Upload

THIN_PASS_ROWS = 5


def reading_flags(minutes: Minutes, terms: WeekTerms) -> Signs:
    judged, window = minutes.judged, minutes.window
    yield from _row_flags(judged, minutes.ignored["stamped_ahead"], terms)
    late = int(np.count_nonzero(~minutes.in_time))
    if late * 2 > len(judged.rows):
        yield (
            "mostly-late",
            _("{late} of {rows} rows arrived after they were due.").of(late=late, rows=len(judged.rows)),
        )
    series = judged.brackets.series
    yield from load_flags(series, window.first, window.first + len(window), judged.tolerance, terms.policy)


def cut_flags(comeback: Comeback, score: CutScore, terms: WeekTerms) -> Signs:
    yield from _row_flags(comeback.judged, comeback.stamped_ahead, terms)
    if comeback.is_idle:
        yield "low-load", _("The meter hardly moved after the cut, so a cached value would have been correct.")
    if score.verdict is Verdict.PASS:
        proofs = comeback.proofs
        if proofs.sum() < THIN_PASS_ROWS:
            yield "thin-pass", _("Rows that prove the comeback: {count}.").of(count=int(proofs.sum()))
        if wrong := int(comeback.judged.wrong[proofs.argmax() :].sum()):
            yield "wrong-after-pass", _("Wrong rows after the first that proves the comeback: {count}.").of(count=wrong)


def format_flags(with_findings: Sequence[tuple[Upload, list[Finding]]], terms: WeekTerms) -> Iterator[Flag]:
    """One for each test and module, and one for the files that belong to no module."""
    index = MeterIndex(terms.meters)
    rules: dict[tuple[str, str | None], set[str]] = defaultdict(set)
    files: Counter[tuple[str, str | None]] = Counter()
    for upload, findings in with_findings:
        test = CUT_TEST if terms.outage and upload.arrived >= terms.outage.on else READING_TEST
        meters = {terms.meters[index[written]] for written in upload.readings.meters if index[written] >= 0}
        for meter in meters or [None]:
            files[test, meter] += 1
            rules[test, meter].update(finding.rule for finding in findings)
    for key in sorted(files, key=lambda key: (key[0], index[key[1]] if key[1] else -1)):
        message = _("Files with findings: {files} ({rules}).").of(files=files[key], rules=sorted(rules[key]))
        yield Flag("format", *key, message)


def _row_flags(judged: Judged, stamped_ahead: int, terms: WeekTerms) -> Signs:
    yield from value_flags(judged.rows, judged.tolerance)
    yield from reference_flags(judged, terms.policy)
    if stamped_ahead >= LEAST_ROWS:
        message = _("{count} rows were ignored, being stamped more than {slack} minutes after they arrived.")
        yield "clock-ahead", message.of(count=stamped_ahead, slack=terms.policy.clock_slack_minutes)
