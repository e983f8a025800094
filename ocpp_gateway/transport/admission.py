"""Which charger a handshake belongs to, or why it is refused."""

import asyncio
import hmac
import logging
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from http import HTTPStatus
from typing import Any

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from certification.models import WorkOrder
from certification.network.proxies import trusted_proxies
from certification.network.unknown_proxies import notice
from certification.vault import seal
from ocpp_gateway.credentials import credential_of, digest, is_generated, is_on_trial, secrets_of
from ocpp_gateway.journal.writer import OpenJournal
from ocpp_gateway.models import CLOSED, Authentication, Charger, Handshake
from ocpp_gateway.protocol.relaying import SUBPROTOCOL
from ocpp_gateway.protocol.security import Tls
from ocpp_gateway.transport import untrusted
from ocpp_gateway.transport.database_thread import DatabaseThread, Result, in_every_tenant
from ocpp_gateway.transport.quotas import has_room
from ocpp_gateway.transport.upgrades import UpgradeRequest, masked, read_upgrade

logger = logging.getLogger(__name__)

RUSH_SECONDS = 1
_MOST_REPORTS_WAITING = 100
KEPT_HANDSHAKES = 200  # For each charger, and for nobody's.
_LONGEST_IDENTITY = 200
# Only its holder gets so far.
_AFTER_THE_KEY = ("auth-key-as-hex", "subprotocol-missing", "subprotocol-unsupported", "no-room")


class Refusal(Exception):
    """With status 101, the handshake is finished and the socket then closed, as OCPP-J asks."""

    def __init__(self, status: HTTPStatus, rule: str, meant: Sequence[Charger] = (), **values: str) -> None:
        self.status, self.rule, self.meant, self.values = status, rule, meant, values


class Handshakes(DatabaseThread):
    """Their queue, on a thread of its own so that they do not hold up frames.

    In a rush the newest is served first. The oldest is about to give up, so serving that one would let nobody in.
    """

    def __init__(self) -> None:
        super().__init__("handshakes")
        self._proxies, self._reports_waiting = trusted_proxies(), 0
        self._waiting: deque[tuple[float, Future[Any], Callable[[], Any]]] = deque()

    def read(
        self, request_line: str, headers: Mapping[str, str], peer: str, is_tls: bool, tls: Tls | None
    ) -> UpgradeRequest:
        notice(peer, headers, self._proxies)
        return read_upgrade(request_line, headers, peer, is_tls, self._proxies, tls)

    def report_broken(self, upgrade: UpgradeRequest, rule: str, cause: str) -> None:
        """A port scanner must not build a queue in front of the chargers, so past a limit it goes unrecorded."""
        if self._reports_waiting < _MOST_REPORTS_WAITING:
            self._reports_waiting += 1
            self.run(record_broken, upgrade, rule, cause).add_done_callback(self._reported)

    def _reported(self, report: "asyncio.Future[None]") -> None:
        self._reports_waiting -= 1
        if error := report.exception():
            logger.warning("A broken handshake was not recorded: %s", error)

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting)

    def run(self, work: Callable[..., Result], *arguments: Any) -> "asyncio.Future[Result]":
        outcome: Future[Result] = Future()
        self._waiting.append((time.monotonic(), outcome, partial(in_every_tenant, work, arguments)))
        self._executor.submit(self._serve_one)
        return asyncio.wrap_future(outcome)

    def _serve_one(self) -> None:
        is_rush = time.monotonic() > self._waiting[0][0] + RUSH_SECONDS
        _since, outcome, work = self._waiting.pop() if is_rush else self._waiting.popleft()
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)


def look_up(upgrade: UpgradeRequest, is_waiting: Callable[[], bool]) -> tuple[Charger, list[bytes], OpenJournal] | None:
    """In a rush, opening journals for those who have given up would keep everyone else waiting until they do too."""
    charger = admit(upgrade)
    if not is_waiting():
        return None
    journal = OpenJournal(charger)
    if journal.state.steering.keeps_offline(timezone.now()):  # The case has journalled that, so no attempt is listed.
        raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, "")
    return charger, secrets_of(charger), journal


def admit(upgrade: UpgradeRequest) -> Charger:
    """Records a refusal before raising it."""
    try:
        charger = _authenticate(upgrade)
        if charger.order_status in CLOSED:
            raise Refusal(HTTPStatus.NOT_FOUND, "identity-retired", [charger])
        if not upgrade.subprotocols:
            raise Refusal(HTTPStatus.SWITCHING_PROTOCOLS, "subprotocol-missing", [charger])
        if SUBPROTOCOL not in upgrade.subprotocols:
            offered = masked(", ".join(upgrade.subprotocols))
            raise Refusal(HTTPStatus.SWITCHING_PROTOCOLS, "subprotocol-unsupported", [charger], offered=offered)
        if not has_room(charger):
            raise Refusal(HTTPStatus.INSUFFICIENT_STORAGE, "no-room", [charger])
    except Refusal as refusal:
        _record(upgrade, refusal.rule, refusal.values, refusal.meant)
        raise
    return charger


def record_broken(upgrade: UpgradeRequest, rule: str, cause: str) -> None:
    """A handshake that failed before it could be judged."""
    _record(
        upgrade,
        rule,
        {"cause": masked(cause)},
        _named(upgrade.identity) if upgrade.identity and upgrade.path != untrusted.PATH else [],
    )


def _authenticate(upgrade: UpgradeRequest) -> Charger:
    identity = upgrade.identity
    if not identity:
        raise Refusal(HTTPStatus.NOT_FOUND, "identity-missing", path=masked(upgrade.path))
    login, user = upgrade.login or b"", identity.encode() + b":"
    key = login.removeprefix(user) if login.startswith(user) else None
    named = _named(identity) or _claim_as_first_comer(identity, key)
    if not named:
        raise Refusal(HTTPStatus.NOT_FOUND, "identity-unknown")
    presented = digest(identity, key or b"")
    for charger in named:
        if charger.authentication == Authentication.BASIC and hmac.compare_digest(charger.credential_digest, presented):
            return charger
    certificate = upgrade.tls.certificate.encode() if upgrade.tls else None
    for charger in sorted(named, key=lambda each: each.authentication != Authentication.BASIC):
        if charger.authentication != Authentication.BASIC or is_on_trial(charger, key, certificate):
            return charger
    raise Refusal(HTTPStatus.UNAUTHORIZED, *_why_not(upgrade, key, named))


def _why_not(upgrade: UpgradeRequest, key: bytes | None, named: Sequence[Charger]) -> tuple[str, Sequence[Charger]]:
    """The rule, and the chargers that the handshake may have come from."""
    if not upgrade.authorization:
        return "auth-missing", named
    if upgrade.login is None:
        return "auth-malformed", named
    if key is None:
        return "auth-wrong-user", named
    as_hex = {charger: (credential_of(charger).key or b"").hex().encode() for charger in named}
    owners = [charger for charger, text in as_hex.items() if hmac.compare_digest(key.lower(), text)]
    return ("auth-key-as-hex", owners) if owners else ("auth-wrong-key", named)


def _named(identity: str) -> list[Charger]:
    """Each has its order's status, lab and vendor as `order_status` and so on. The ORM would take far longer."""
    query = (
        "SELECT charger.*, work.status AS order_status, CAST(work.lab_id AS TEXT) AS order_lab, "
        f"CAST(work.vendor_id AS TEXT) AS order_vendor FROM {Charger._meta.db_table} AS charger "
        f"JOIN {WorkOrder._meta.db_table} AS work ON work.id = charger.order_id "
        "WHERE identity_digest = %s ORDER BY charger.id"
    )
    return list(Charger.objects.raw(query, [digest(identity)]))


def _claim_as_first_comer(identity: str, key: bytes | None) -> list[Charger]:
    """Its key is kept, so that a case which changes it can put it back."""
    waiting = Charger.objects.filter(authentication=Authentication.FIRST_COMER, identity="")
    if first := waiting.values_list("pk", flat=True).first():
        shown = identity.replace("\0", "�")[:_LONGEST_IDENTITY]
        kept = {"sealed_secret": seal(key)} if key else {}
        waiting.filter(pk=first).update(identity=shown, identity_digest=digest(identity), **kept)
        return _named(identity)
    return []


@transaction.atomic
def _record(upgrade: UpgradeRequest, rule: str, values: Mapping[str, str], meant: Sequence[Charger]) -> None:
    """Anyone may enter an identity such as `CP1`, so a match alone does not show whose handshake it was.

    In doubt, each charger is told only the cause, and the whole is also kept as nobody's, for staff.
    """
    still_open = [charger for charger in meant if charger.order_status not in CLOSED]
    is_certain = len(still_open) == len(meant) == 1 and (rule in _AFTER_THE_KEY or is_generated(upgrade.identity))
    # A closed work order's sample may go on trying, from where it last connected.
    suspects = [*(still_open or meant), *(charger for charger in meant if charger.peer == upgrade.peer)]
    is_ambiguous = len({charger.order.vendor_id for charger in suspects}) > 1
    common: dict[str, str | bool] = {"rule": rule, "is_secure": upgrade.is_secure}
    origin = {"peer": upgrade.peer, "path": masked(upgrade.path)}
    for charger in still_open or meant:
        if is_certain or charger.peer == upgrade.peer:
            _count(charger, values, is_ambiguous=is_ambiguous, **common, **origin)
        else:
            _count(charger, dict.fromkeys(values, "…"), is_ambiguous=is_ambiguous, **common, peer="", path="")
    if not is_certain:
        _count(None, values, **common, **origin)


def _count(charger: Charger | None, values: Mapping[str, str], **same: str | bool) -> None:
    now, kept = timezone.now(), Handshake.objects.filter(charger=charger)
    if not kept.filter(**same).update(count=F("count") + 1, last_at=now, values=values):
        Handshake.objects.create(charger=charger, **same, values=values, first_at=now, last_at=now)
        Handshake.objects.filter(pk__in=list(kept[KEPT_HANDSHAKES:].values_list("pk", flat=True))).delete()
