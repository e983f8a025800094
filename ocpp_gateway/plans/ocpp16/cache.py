"""The authorisation cache."""

from datetime import timedelta
from functools import partial

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.configuration import require
from ocpp_gateway.plans.steps.drivers import (
    Driver,
    ask_to_charge,
    authorised_driver,
    await_start,
    charge,
    check_asks_again,
    check_decides_alone,
    ready_vehicle,
    require_asking,
)
from ocpp_gateway.plans.steps.statuses import expect_status
from ocpp_gateway.plans.steps.transactions import check_accepted, end_transaction
from ocpp_gateway.protocol.keys import CACHE_ENABLED, LIST_ENABLED, PRE_AUTHORISES
from ocpp_gateway.protocol.steering import DescribeTag
from ocpp_gateway.protocol.timestamps import format_timestamp

FROM_CACHE = _("A driver in the cache starts without asking us")

cache_case = partial(case, needs=(Need.VEHICLE,), only_for=(chargers.WITH_CACHE,))


@cache_case("TC_007_CS", title=_("Start from the cache"), seconds=(6, 6))
def cached_start(bench: Bench) -> None:
    """With LocalPreAuthorize on, a driver whom we accepted once starts again without Authorize. One whose acceptance
    has expired is asked about again."""
    driver = _use_cache(bench)
    charge(bench, driver)
    if transaction := check_decides_alone(bench, driver, "from-cache", FROM_CACHE):
        expect_status(bench, "charging", "Charging", after=transaction.start.position)
        _check_expiry(bench, driver)


@cache_case("TC_061_CS", title=_("Clear the cache"), seconds=(4, 4))
def cleared_cache(bench: Bench) -> None:
    """A driver starts from the cache. After ClearCache, the charger asks us about that driver again."""
    driver = _use_cache(bench)
    charge(bench, driver)
    if check_decides_alone(bench, driver, "from-cache", FROM_CACHE):
        end_transaction(bench)
        if check_accepted(bench, bench.call("ClearCache")):
            check_asks_again(bench, driver, "asks-again", _("After ClearCache, it asks us again"))


def _use_cache(bench: Bench) -> Driver:
    driver = authorised_driver(bench)
    require(bench, {CACHE_ENABLED: "true", PRE_AUTHORISES: "true"}, {LIST_ENABLED: "false"})
    bench.will_undo("cache")
    require_asking(bench, driver)
    return driver


def _check_expiry(bench: Bench, driver: Driver) -> None:
    """Each answer must update the cache. The date lies so far back that no clock can be in doubt."""
    end_transaction(bench)
    bench.steer_also(DescribeTag(expiry=format_timestamp(bench.now - timedelta(days=1))))
    ready_vehicle(bench)
    if not await_start(bench, ask_to_charge(bench, driver)):  # It may have asked, and heeded the date already.
        bench.sound_link(insist=True)
    end_transaction(bench)
    bench.steer_without(DescribeTag)
    check_asks_again(bench, driver, "expired", _("Once the entry has expired, it asks us again"))
