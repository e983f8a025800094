"""Items 1, 5 and 8: cards, and the start of a transaction."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.pea_volta.fields import check_start_fields
from ocpp_gateway.plans.pea_volta.platform import judge_on_platform
from ocpp_gateway.plans.steps.app import STAND_IN, STARTS_FROM_APP, start_from_app
from ocpp_gateway.plans.steps.cards import STARTS_BY_CARD, check_card_start, expected_tag, start_by_card
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.metering import energy_samples
from ocpp_gateway.plans.steps.statuses import connectors, expect_status
from ocpp_gateway.plans.steps.transactions import (
    CARRIES,
    STARTS,
    Start,
    check_accepted,
    check_started,
    end_transactions,
    start_remotely,
)
from ocpp_gateway.protocol.keys import PRE_AUTHORISES
from ocpp_gateway.protocol.transactions import IN_TRANSACTION


@case("PEA-01", title=_("Authorize"), seconds=(2, 2), needs=(Need.VEHICLE, Need.CARD))
def authorize(bench: Bench) -> None:
    """With LocalPreAuthorize off and the cache cleared, a type A card and a type B card each give Authorize, with
    different idTags.

    Our reading: "A/B" means both kinds of card. OCPP does not give a card's type, so the lab must present the one that
    is asked for. A registered card's number may come in hex or decimal, in either byte order.
    """
    prefer(bench, {PRE_AUTHORISES: "false"})
    bench.call("ClearCache")
    tags: list[Seen] = []
    for kind in "AB":
        id, name = f"card-{kind.lower()}", _("A type {type} card gives Authorize with its idTag").of(type=kind)
        with bench.part(id, name):
            start = start_by_card(bench, kind)
            tag = start.presented.behind(start.authorize.field("idTag"))
            bench.check(id, name, tag, expected_tag(bench, kind))
            tags += [tag] if tag.value else []
    if len(tags) == 2:
        both = Seen([tag.value for tag in tags], tags[0].evidence + tags[1].evidence)
        different = Expectation(_("Two different idTags"), lambda pair: len({str(tag).casefold() for tag in pair}) == 2)
        bench.check("different", _("The two cards are told apart"), both, different)


@case("PEA-05", title=_("Remote start"), seconds=(1, 1), needs=(Need.VEHICLE,))
def remote_start(bench: Bench) -> None:
    """RemoteStartTransaction is followed by StartTransaction and a status, also when it comes from the app."""
    has_platform = judge_on_platform(bench, "PEA-05")
    with bench.part("started", STARTS):
        start = start_remotely(bench)
        check_accepted(bench, start.reply)
        if check_started(bench, start):
            _expect_charging(bench, start)
    if has_platform:
        return
    with bench.part("app", STARTS_FROM_APP):
        start = start_from_app(bench)
        if check_started(bench, start, "app", STARTS_FROM_APP, STAND_IN):
            _expect_charging(bench, start)


@case("PEA-08", title=_("Start transaction"), seconds=(11, 3), needs=(Need.VEHICLE, Need.CARD))
def start_transaction(bench: Bench) -> None:
    """A transaction starts by card and from the app, and carries connectorId, idTag, meterStart and timestamp."""
    has_platform = judge_on_platform(bench, "PEA-08")
    prefer(bench, energy_samples(bench))
    with bench.part("card", STARTS_BY_CARD):
        by_card = start_by_card(bench)
        check_card_start(bench, by_card, "card")
        if isinstance(by_card.message, Message):
            check_start_fields(bench, by_card.message)
    if not has_platform:
        with bench.part("app", STARTS_FROM_APP):
            start = start_from_app(bench)
            check_started(bench, start, "app", STARTS_FROM_APP, STAND_IN)
            if isinstance(start.message, Message):
                check_start_fields(bench, start.message)
    for connector in connectors(bench)[1:]:
        with bench.part("connector-id", CARRIES.of(message="StartTransaction", field="connectorId")):
            end_transactions(bench)
            check_start_fields(bench, start_remotely(bench, connector).require().start, connector)


def _expect_charging(bench: Bench, start: Start) -> None:
    wanted = IN_TRANSACTION if start.not_drawing else ("Charging",)
    expect_status(bench, "status", *wanted, after=start.reply.request, anew=True)
