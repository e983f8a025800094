"""The two tests as checks that a report can print: one for each module, and one for the packet rate."""

from collections.abc import Mapping

from certification.checks import Check, Outcome
from certification.text import Text, _
from certification.verdicts import Verdict
from routeb.judging.minutes import State
from routeb.judging.packet_rate import PacketScore
from routeb.judging.power_cut import CutScore
from routeb.judging.reading_rate import ReadingScore, percent
from routeb.judging.terms import CUT_TEST, READING_TEST, TEST_TITLES, WeekTerms

PACKET_CHECK = "packet-rate"


def module_check_id(meter: str) -> str:
    return f"module:{meter}"


def reading_outcome(modules: Mapping[str, ReadingScore], packets: PacketScore, terms: WeekTerms) -> Outcome:
    capture = _("Hours captured: {covered}; needed: {needed}.")
    checks = [_reading_check(meter, score, terms) for meter, score in modules.items()]
    return Outcome(READING_TEST, TEST_TITLES[READING_TEST], (*checks, _packet_check(packets, capture, terms)))


def cut_outcome(modules: Mapping[str, CutScore], packets: PacketScore, terms: WeekTerms) -> Outcome:
    expected = _("A correct, fresh row within {minutes} minutes of the restoration")
    checks = [
        Check(
            module_check_id(meter),
            _("The module in meter {meter} comes back after the power cut").of(meter=meter),
            score.verdict,
            expected.of(minutes=terms.policy.rejoin_minutes),
            score.reason,
        )
        for meter, score in modules.items()
    ]
    capture = _("Minutes captured after the restoration: {covered}; needed: {needed}.")
    return Outcome(CUT_TEST, TEST_TITLES[CUT_TEST], (*checks, _packet_check(packets, capture, terms)))


def _reading_check(meter: str, score: ReadingScore, terms: WeekTerms) -> Check:
    counts = {state.key: count for state, count in score.counts.items()}
    tally = _("On time {on_time}, late {late}, wrong {wrong}, unverified {unverified}, missing {missing}.")
    notes = [tally.of(**counts)]
    if score.counts[State.EXCLUDED]:
        notes.append(_("The lab excluded {excluded} minutes.").of(excluded=counts["excluded"]))
    if score.is_void:
        notes.append(_("Less than {least}% of the window is left.").of(least=terms.policy.least_window_percent))
    elif not score.is_closed or score.is_blind:
        notes.append(_("The week's deadlines have not passed yet."))
    elif score.verdict is Verdict.INCOMPLETE:
        notes.append(_("The result hangs on minutes for which the lab has no reference close enough."))
    return Check(
        module_check_id(meter),
        _("The module in meter {meter} reads every minute correctly").of(meter=meter),
        score.verdict,
        _("At least {least}%: {needed} of {expected} minutes").of(
            least=terms.policy.pass_percent, needed=score.needed, expected=score.expected
        ),
        _("{rate}%: {successes} of {minutes} minutes").of(
            rate=percent(score.successes, score.so_far) or "0.0", successes=score.successes, minutes=score.so_far
        ),
        tuple(notes),
    )


def _packet_check(score: PacketScore, capture: Text, terms: WeekTerms) -> Check:
    notes = [capture.of(covered=score.covered, needed=score.needed)]
    if score.sliding_peak is not None:
        notes.append(_("The peak over any sliding second is {peak}.").of(peak=score.sliding_peak))
    if score.first_seconds_over:
        over = _("Seconds over the limit: {count}, the first at {time}.")
        notes.append(over.of(count=score.seconds_over, time=score.first_seconds_over[0][0]))
    if score.undecided:
        undecided = _(
            "Two captures share the second {time}, which is over the limit unless they hold the same packets. "
            "Supply it in one file."
        )
        notes.append(undecided.of(time=score.undecided[0]))
    if score.verdict is Verdict.ERROR:
        notes.append(_("The whole test is void, so the packet rate is not judged."))
    return Check(
        PACKET_CHECK,
        _("The client keeps to the packet limit"),
        score.verdict,
        _("At most {limit} packets in a second").of(limit=terms.policy.packet_limit),
        _("No packet captured") if score.peak is None else _("At most {peak} in a second").of(peak=score.peak),
        tuple(notes),
    )
