"""Presenting the lab's cards."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import PRESENT, Expectation, printable, same_text
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Transaction
from ocpp_gateway.bench.operator import Awaited, Done, perform
from ocpp_gateway.bench.rig import ACTION
from ocpp_gateway.plans.steps.cable import let_draw, moved_by_rig, plug_in
from ocpp_gateway.plans.steps.statuses import start_wait, status_wait
from ocpp_gateway.plans.steps.transactions import START_WITH, end_transaction, expect_start, transaction_of
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.steering import AnswerTag

STARTS_BY_CARD = _("A card starts a transaction")
_SEPARATORS = re.compile(r"[\s:-]")


@dataclass(frozen=True)
class CardStart:
    presented: Done
    authorize: Message | Missing  # A charger may know the card already, and not ask.
    message: Message | Missing
    transaction: Transaction | None
    no_vehicle: Blocked | None


def registered(bench: Bench, kind: str) -> str:
    return bench.settings.card_a if kind == "A" else bench.settings.card_b


def expected_tag(bench: Bench, kind: str) -> Expectation:
    if not (uid := registered(bench, kind)):
        return Expectation(PRESENT.shown, lambda tag: PRESENT.holds(tag) and not _was_sent_by_us(bench, tag))
    return Expectation(printable(uid), lambda tag: _bare(payloads.text(tag) or "") in _spellings(uid))


def _was_sent_by_us(bench: Bench, tag: object) -> bool:
    """Then it comes from an earlier remote start, and not from a card."""
    starts = (each for each in bench.known.replies.values() if each.action == "RemoteStartTransaction")
    return any(same_text(each.payload["idTag"]).holds(tag) for each in starts)


def _spellings(uid: str) -> set[str]:
    """OCPP does not say how a reader writes a card's number: in either byte order, in hex or in decimal."""
    digits, octets = _SEPARATORS.sub("", uid), []
    if re.fullmatch(r"([0-9a-fA-F]{2})+", digits):
        octets.append(bytes.fromhex(digits))
    if re.fullmatch(r"[0-9]{1,20}", digits):
        octets.append(int(digits).to_bytes(max((int(digits).bit_length() + 7) // 8, 4)))
    numbers = {int.from_bytes(each, order) for each in octets for order in ("big", "little")}
    return {_bare(uid), *(f"{number:x}" for number in numbers), *map(str, numbers)} - {""}


def _bare(tag: str) -> str:
    return _SEPARATORS.sub("", tag).casefold().lstrip("0") or tag


def next_card_read(bench: Bench) -> Callable[[], Message | None]:
    """Looks for the first sign, from here on, that the charger has read a card."""
    return bench.finder(None, bench.here.position, lambda each: each.action in ("Authorize", "StartTransaction"))


def present_card(bench: Bench, kind: str, until: Awaited, connector: int = 1) -> Done:
    if not any(rule["kind"] == "tag" for rule in bench.known.steering):
        bench.steer_also(AnswerTag("Accepted"))  # A card that the lab has not registered is learnt here.
    text = _("Present the Mifare ISO/IEC 14443 type {type} card for connector {connector}.")
    instruction = text.of(type=kind, connector=connector)
    return perform(bench, instruction, ACTION, until, action="present_card", type=kind, connector=connector)


def start_by_card(bench: Bench, kind: str = "A") -> CardStart:
    """With the vehicle plugged in first, since some chargers read no card until then."""
    end_transaction(bench)
    no_vehicle = plug_in(bench, afresh=True)
    end_transaction(bench)
    read = next_card_read(bench)
    presented = present_card(bench, kind, read)
    bench.will_undo("authorisation")
    message: Message | Missing
    if moved_by_rig(bench, 1):  # A charger that knows the card may say nothing until the vehicle asks for power.
        let_draw(bench)
    if bench.wait(read, start_wait(bench)):
        let_draw(bench)
        message = expect_start(bench, 1, presented.since)
    else:
        message = bench.missing("Authorize", presented.since, start_wait(bench))
    if message or not read():
        bench.undone("authorisation")
    authorize = bench.finder("Authorize", presented.since)()
    if no_vehicle and not message and not authorize:
        raise no_vehicle
    absent = bench.missing("Authorize", presented.since, status_wait(bench))
    return CardStart(presented, authorize or absent, message, transaction_of(bench, message), no_vehicle)


def check_card_start(bench: Bench, start: CardStart, id: str, kind: str = "A") -> bool:
    if start.no_vehicle and not start.message:
        raise start.no_vehicle
    authorised = payloads.text(start.authorize.field("idTag").value)
    expected = (
        same_text(authorised) if authorised and not _was_sent_by_us(bench, authorised) else expected_tag(bench, kind)
    )
    seen = start.presented.behind(start.message.field("idTag")).put_as(START_WITH)
    return bench.check(id, STARTS_BY_CARD, seen, expected.put_as(START_WITH) if authorised else expected)
