"""The local authorisation list."""

from functools import partial

from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import equals
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.configuration import holds, prefer, require
from ocpp_gateway.plans.steps.drivers import (
    Driver,
    authorised_driver,
    check_asks_again,
    check_decides_alone,
    clear_cache,
    remote_driver,
    require_asking,
)
from ocpp_gateway.plans.steps.keys import known_number
from ocpp_gateway.plans.steps.local_list import send_list
from ocpp_gateway.plans.steps.statuses import expect_status
from ocpp_gateway.plans.steps.transactions import check_accepted, check_answer, check_unsupported, end_transaction
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import (
    AUTHORISES_OFFLINE,
    AUTHORISES_REMOTE,
    CACHE_ENABLED,
    LIST_ENABLED,
    PRE_AUTHORISES,
)

FROM_LIST = _("A driver on the list starts without asking us")
REMOVED = _("It asks us about a driver who was removed")
LONGEST_TRIED = 1000  # Entries. A longer message could be more than a small charger can read.

list_case = partial(case, only_for=(chargers.WITH_LIST,))


@case("TC_042_1_CS", title=_("List version, with no list in use"), seconds=(3, 3), needs=(Need.VEHICLE,))
def version_without_list(bench: Bench) -> None:
    """A charger without the profile gives the version -1, or a CALLERROR. One whose list is switched off does not go by
    that list.

    Our reading: OCPP keeps -1 for a charger that has no list at all, so one that is switched off may give any version.
    """
    if not bench.features.local_list:
        reply = bench.call("GetLocalListVersion")
        check_unsupported(bench, reply, reply.field("listVersion"), -1)
        return
    driver = _listed_driver(bench)
    if not (reply := send_list(bench, 1, driver.tag)).accepted:
        raise Blocked(reply.trouble, reply.evidence)
    require(bench, {LIST_ENABLED: "false"})
    check_asks_again(bench, driver, "asks-again", _("With the list switched off, it asks us"))
    end_transaction(bench)
    bench.call("GetLocalListVersion")
    prefer(bench, {LIST_ENABLED: "true"})  # Or it may refuse to have its list emptied.


@list_case("TC_042_2_CS", title=_("List version of an empty list"), seconds=(1, 1))
def version_of_empty_list(bench: Bench) -> None:
    """After a full update without entries, the version is 0."""
    require(bench, {LIST_ENABLED: "true"})
    if _check_update(bench, send_list(bench, 2, remote_driver(bench).tag), 2):
        _check_update(bench, send_list(bench, 3), 0)


@list_case("TC_043_CS", title=_("Full and differential lists"), seconds=(6, 6), needs=(Need.VEHICLE,))
def updates(bench: Bench) -> None:
    """A differential list adds a driver, another keeps that driver, and a third removes them. A full list replaces all
    that was there. Each shows in the version, and in whether the charger asks us about the driver.

    Our reading: the versions alone will do only for a charger that has no way to go by its list.
    """
    require(bench, {LIST_ENABLED: "true"})
    driver, unusable = remote_driver(bench), None
    try:
        driver = _listed_driver(bench)
    except Blocked as blocked:
        is_untried = blocked.verdict is Verdict.SKIPPED and _can_use_list(bench)
        unusable = Blocked(blocked.reason, blocked.evidence) if is_untried else blocked
    other = remote_driver(bench, "E").tag
    for version, tag, kind in ((1, other, "Full"), (2, driver.tag, "Differential"), (3, other, "Differential")):
        if not _check_update(bench, send_list(bench, version, tag, kind=kind), version):
            return
    with bench.part("from-list", FROM_LIST):
        if unusable:
            raise unusable
        if not _check_listed(bench, driver):
            return
        if _check_update(bench, send_list(bench, 4, kind="Differential", removed=driver.tag), 4):
            check_asks_again(bench, driver, "asks-again", REMOVED)
            _end_and_forget(bench)
        if (
            _check_update(bench, send_list(bench, 5, driver.tag), 5)
            and _check_listed(bench, driver)
            and _check_update(bench, send_list(bench, 6, other), 6)
        ):
            check_asks_again(bench, driver, "replaced", _("A full list replaces the one before it"))


@case("TC_043_1_CS", title=_("A list for a charger that has none"), seconds=(1, 1), only_for=(chargers.WITHOUT_LIST,))
def unsupported_list(bench: Bench) -> None:
    """SendLocalList is answered with NotSupported, or with such a CALLERROR."""
    reply = send_list(bench, 1, remote_driver(bench).tag)
    check_unsupported(bench, reply, reply.field("status"), "NotSupported")


@list_case("TC_043_2_CS", title=_("A list with an old version"), seconds=(1, 1))
def old_version(bench: Bench) -> None:
    """A differential update to a higher version is taken. One to a lower version gets VersionMismatch, and changes
    nothing."""
    require(bench, {LIST_ENABLED: "true"})
    first, second, third = (remote_driver(bench, letter).tag for letter in "DEF")
    if _check_update(bench, send_list(bench, 2, first), 2) and _check_update(
        bench, send_list(bench, 5, second, kind="Differential"), 5
    ):
        check_answer(bench, send_list(bench, 4, third, kind="Differential"), "VersionMismatch")
        _check_version(bench, 5, "unchanged")


@list_case("TC_043_3_CS", title=_("A list that cannot be stored"), seconds=(1, 1))
def failed_update(bench: Bench) -> None:
    """A list that the charger cannot take is answered with Failed, and the version stays.

    Our reading: the document does not say how to make it fail. We send one entry more than its keys allow, or else one
    idTag twice. If it takes that too, the case is skipped. A CALLERROR that names a constraint violation will do for
    Failed.
    """
    require(bench, {LIST_ENABLED: "true"})
    limits = (known_number(bench, key) for key in ("LocalAuthListMaxLength", "SendLocalListMaxLength"))
    most = min((each for each in limits if each and 0 < each < LONGEST_TRIED), default=0)
    stored = send_list(bench, 1, remote_driver(bench).tag)
    if not stored.accepted or payloads.integer(bench.call("GetLocalListVersion").field("listVersion").value) != 1:
        raise Blocked(_("The charger does not store a list of one entry."), stored.evidence)
    reply = send_list(bench, 2, *([f"GC{number}" for number in range(most + 1)] if most else ["GC0", "GC0"]))
    if reply.accepted and payloads.integer(bench.call("GetLocalListVersion").field("listVersion").value) == 2:
        raise Blocked(_("The charger could not be made to refuse a list."), reply.evidence, Verdict.SKIPPED)
    check_answer(bench, reply, "Failed", or_error=True)
    _check_version(bench, 1, "unchanged")


@list_case("TC_008_CS", title=_("Start from the local list"), seconds=(2, 2), needs=(Need.VEHICLE,))
def listed_start(bench: Bench) -> None:
    """With LocalPreAuthorize on and the cache off, a driver on the list starts without Authorize."""
    driver = _listed_driver(bench)
    if check_accepted(bench, send_list(bench, 1, driver.tag)) and (
        transaction := check_decides_alone(bench, driver, "from-list", FROM_LIST)
    ):
        expect_status(bench, "charging", "Charging", after=transaction.start.position)


def _listed_driver(bench: Bench) -> Driver:
    """One whom the charger will start for at once, if its list has them."""
    driver = authorised_driver(bench)
    require(bench, {LIST_ENABLED: "true", PRE_AUTHORISES: "true"}, {CACHE_ENABLED: "false"})
    send_list(bench, 1)  # Its own may hold the lab's card.
    require_asking(bench, driver)
    return driver


def _can_use_list(bench: Bench) -> bool:
    """Online or offline, for a card or for a remote start."""
    prefer(bench, {AUTHORISES_OFFLINE: "true"})
    authorises = bench.features.card_reader or holds(bench, AUTHORISES_REMOTE, "true")
    return authorises and any(holds(bench, key, "true") for key in (PRE_AUTHORISES, AUTHORISES_OFFLINE))


def _check_listed(bench: Bench, driver: Driver) -> bool:
    transaction = check_decides_alone(bench, driver, "from-list", FROM_LIST)
    _end_and_forget(bench)
    return transaction is not None


def _end_and_forget(bench: Bench) -> None:
    """A cache that cannot be switched off would stand in for the list."""
    end_transaction(bench)
    clear_cache(bench)


def _check_update(bench: Bench, reply: Reply, version: int) -> bool:
    return check_accepted(bench, reply) and _check_version(bench, version, "version")


def _check_version(bench: Bench, version: int, id: str) -> bool:
    name = _("The list's version follows") if id == "version" else _("The list keeps its version")
    return bench.check(id, name, bench.call("GetLocalListVersion").field("listVersion"), equals(version))
