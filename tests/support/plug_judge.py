"""The judging half of the `plugs` scheme, which needs no Django."""

from certification.checks import Check, Outcome
from certification.console import UnusableInput
from certification.text import _
from certification.verdicts import Verdict, combine
from certification.verify.judging import Judgement

PINS = _("Pins")
VERSION = "1"


def judge_pins(declared, counted):
    verdict = Verdict.PASS if declared == counted else Verdict.FAIL
    return Outcome("PLUG-1", PINS, (Check("count", PINS, verdict, declared, counted),))


def judge(terms, evidence, show_progress):
    try:
        counts = [int(line) for line in evidence["counts.txt"].decode().split()]
    except (KeyError, ValueError) as error:
        raise UnusableInput(f"counts.txt: {error}") from None
    attempts = [judge_pins(terms.terms["pins"], count) for count in counts]
    outcome = attempts[-1] if attempts else Outcome("PLUG-1", PINS)
    earlier = {("PLUG-1", number): attempt for number, attempt in enumerate(attempts[:-1], 1)}
    show_progress(1)
    return Judgement(VERSION, combine([outcome.verdict]), (outcome,), earlier=earlier)
