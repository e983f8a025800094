"""Whether a transaction's samples are plausible in their units, and agree with each other."""

from certification.text import Value, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import nothing, offenders, printable
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Transaction
from ocpp_gateway.plans.steps.metering import SAME_ROUND, live_messages, next_sample, supply
from ocpp_gateway.plans.steps.readings import ENOUGH_SECONDS, LONGEST_ADDING_UP
from ocpp_gateway.protocol.catalogue import RULES
from ocpp_gateway.protocol.levels import has_wrong_unit, levels_by_location
from ocpp_gateway.protocol.plausibility import Doubts, Flaw, flaws_in, says_enough

PLAUSIBLE = _("Each value is plausible in its unit, and agrees with the others")


def check_plausible(bench: Bench, transaction: Transaction) -> None:
    """A disagreement is watched for as long as a slow meter may take to catch up."""
    began = bench.now
    with bench.part("plausible", PLAUSIBLE):
        while True:
            messages = live_messages(bench, transaction)
            wrong, doubts = _judge(bench, messages)
            if wrong or not doubts.undecided:
                break
            if bench.elapsed(began) > LONGEST_ADDING_UP or not next_sample(bench, transaction.connector):
                reason = _("The values disagree, and did not stay the same for long enough to be judged.")
                raise Blocked(reason, (messages[-1].position,))
        if messages:
            seen = offenders(wrong, (messages[0].position, messages[-1].position))
            bench.check("plausible", PLAUSIBLE, seen, nothing(_("None wrong")))


def _judge(bench: Bench, messages: list[Message]) -> tuple[list[tuple[int, Value]], Doubts]:
    wrong: list[tuple[int, Value]] = []
    doubts = Doubts()
    for parts in _rounds(messages):
        last, group = parts[-1], [sample for each in parts for sample in each.samples]
        for sample in filter(has_wrong_unit, group):
            said = RULES["unit-does-not-fit"].message.of(
                measurand=sample.measurand, unit=printable(sample.sent["unit"])
            )
            wrong.append((last.position, said))
        flaws = flaws_in(group, supply(bench), levels_by_location(group, supply(bench)))
        if flaws or says_enough(group):
            wrong += [(last.position, _said(flaw)) for flaw in doubts.weigh(last.at, flaws, ENOUGH_SECONDS)]
    return wrong, doubts


def _rounds(messages: list[Message]) -> list[list[Message]]:
    """Some spread one sample over several messages."""
    rounds: list[list[Message]] = []
    for message in messages:
        if rounds and (message.at - rounds[-1][0].at).total_seconds() <= SAME_ROUND:
            rounds[-1].append(message)
        else:
            rounds.append([message])
    return rounds


def _said(flaw: Flaw) -> Value:
    rule = RULES["readings-disagree" if flaw.others else "reading-implausible"]
    return rule.message.of(reading=flaw.reading, **({"others": flaw.others} if flaw.others else {}))
