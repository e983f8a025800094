"""Bringing the charger to a security profile, and back.

OCPP can raise a profile, and never lower it. So none is raised until the rig or the operator has shown, by setting
one, that there is a way back. The charger then keeps its profile between cases, until the run ends.
"""

from certification.text import Text, _, dump
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Event
from ocpp_gateway.bench.expectations import Seen, same_text, seconds
from ocpp_gateway.bench.interruptions import Blocked, LabFailure
from ocpp_gateway.bench.messages import Message, Missing, Reply
from ocpp_gateway.bench.operator import perform
from ocpp_gateway.bench.rig import ACTION
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.inbox import obstacles
from ocpp_gateway.plans.steps.keys import TAKEN, key_value
from ocpp_gateway.plans.steps.reboots import doubt_from, keep_heartbeat
from ocpp_gateway.plans.steps.registration import let_it_come_back
from ocpp_gateway.plans.steps.roots import renew_certificate, trust_our_signature
from ocpp_gateway.plans.steps.statuses import status_wait
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import SECURITY_PROFILE

EVENT = _("It reports the security event")
_HAS_WAY_BACK = "security was set by hand"


def warn(bench: Bench, way_back: Text) -> None:
    """Once in a case, before its first such step."""
    if not bench.known.is_warned:
        text = _("The next step could cut the charger off from the lab. {way_back}").of(way_back=way_back)
        bench.log(Event.WARNING, text=dump(text))


def security_event(bench: Bench, kind: str, since: int) -> Message | Missing:
    is_it = same_text(kind).holds
    within = status_wait(bench)
    return bench.expect(
        "SecurityEventNotification", since=since, within=within, where=lambda m: is_it(m.payload.get("type"))
    )


def profile_in_force(bench: Bench) -> int:
    """By its key, or without one by how it connects."""
    stated = payloads.integer(key_value(bench, SECURITY_PROFILE))
    return profile_of_connection(bench) if stated is None else stated


def profile_of_connection(bench: Bench) -> int:
    return next((each for each in (3, 2, 1) if connects_by(bench, each)), 0)


def connects_by(bench: Bench, profile: int) -> bool:
    known = bench.known
    proof = known.security.get("certificate" if profile == 3 else "key_digest")
    return known.online and bool(proof) and (profile == 1 or known.secure)


def journal_way_back(bench: Bench) -> None:
    if "security" not in bench.known.undo:
        profile, known = profile_in_force(bench), bench.known
        bench.will_undo("security", profile=profile, secure=known.secure, key=known.security.get("key_digest"))
    home = bench.known.undo["security"]["profile"]
    way_back = _("If it does, set its security profile back to {profile}, with the URL and key from before the run.")
    warn(bench, way_back.of(profile=home))
    keep_heartbeat(bench)


def come_to_profile(bench: Bench, *wanted: int, with_way_back: bool = False) -> tuple[int, Seen]:
    """To the first declared one of these, unless it is at another of them. Also gives the connection, if it came."""
    declared, now = bench.features.security_profiles, profile_in_force(bench)
    target = next(each for each in (now, *wanted) if each in wanted and each in declared)
    if now == target and (bench.known.notes.get(_HAS_WAY_BACK) or not with_way_back):
        return target, connection(bench)
    journal_way_back(bench)
    first = target if target < 3 else max((each for each in declared if each < 3), default=3)
    came = connection(bench)
    if now != first or not bench.known.notes.get(_HAS_WAY_BACK):
        came = _set_up(bench, first, secure=first > 1, keyed=True)
    if first == target or not came.value:
        return target, came
    _require_way_back(bench, first, came)
    obtain_certificate(bench)
    reply, came = raise_profile(bench, 3)
    if reply.status not in TAKEN and not came.value:
        raise Blocked(reply.trouble, reply.evidence)
    return target, came


def require_profile(bench: Bench, *wanted: int, with_way_back: bool = False) -> int:
    profile, came = come_to_profile(bench, *wanted, with_way_back=with_way_back)
    if not (came.value and connects_by(bench, profile)):
        raise _not_at(profile, came)
    if with_way_back:
        _require_way_back(bench, profile, came)
    return profile


def require_handshake(bench: Bench) -> None:
    if bench.known.secure and bench.known.security.get("suites") is None:
        reason = _("A proxy of the lab's hides the charger's TLS handshake.")
        raise LabFailure(reason, bench.known.link_changed.position)


def obtain_certificate(bench: Bench) -> None:
    trust_our_signature(bench)
    renewal = renew_certificate(bench)
    if not (renewal.reply and renewal.reply.accepted):
        evidence = (*renewal.request.seen.evidence, bench.here.position)
        raise Blocked(_("The charger took no certificate: {cause}").of(cause=renewal.trouble), evidence)


def raise_profile(bench: Bench, profile: int) -> tuple[Reply, Seen]:
    require_handshake(bench)  # The charger's certificate would not get through, which would lock it out.
    bench.expect_restart()
    reply = bench.call("ChangeConfiguration", key=SECURITY_PROFILE, value=str(profile))
    return reply, reconnection_after(bench, reply)


def set_key(bench: Bench, *, trial: bool) -> tuple[Reply, Seen, str]:
    """Also gives the digest that a connection with this key has."""
    key = bench.equip("key", trial=trial)
    if trial:
        bench.will_undo("trial-key")
    bench.expect_restart()
    reply = bench.call("ChangeConfiguration", key="AuthorizationKey", value=key["value"])
    if trial and reply.refused:
        bench.undone("trial-key")
    return reply, reconnection_after(bench, reply), key["digest"]


def connection(bench: Bench) -> Seen:
    return Seen(True, (bench.known.link_changed.position,), "wss" if bench.known.secure else "ws")


def reconnection_after(bench: Bench, reply: Reply) -> Seen:
    """A charger that hangs up at once may lose its answer."""
    if reply.status not in TAKEN and reply.gave_up != "link-lost":
        return Seen(None, reply.evidence, reply.trouble)
    return await_reconnection(bench, reply.request, at_once=reply.status == "RebootRequired")


def await_reconnection(bench: Bench, since: int, *, at_once: bool = False) -> Seen:
    known, began = bench.known, bench.here
    doubt_from(bench, since)
    make_it_leave(bench, since, at_once=at_once)
    within = bench.settings.reboot_wait if known.link_changed.position > since or not known.online else 0
    if bench.wait(lambda: known.online and known.link_changed.position > since, within):
        let_it_come_back(bench)
        return connection(bench)
    causes = [] if known.online else obstacles(bench, "wss", began)
    reason = _("No new connection within {time}").of(time=seconds(bench.elapsed(began.at)))
    return Seen(None, (since, bench.here.position), [reason, *causes])


def make_it_leave(bench: Bench, since: int, *, at_once: bool = False) -> None:
    """Some take up a new setting only when they restart."""
    known, patience = bench.known, bench.settings.reset_patience
    if not bench.wait(lambda: known.link_changed.position > since, 0 if at_once else patience) and known.online:
        bench.expect_restart()
        bench.call("Reset", type="Hard")
        within = patience if bench.terms.rehearsal else bench.settings.reboot_wait
        bench.wait(lambda: known.link_changed.position > since, within)


def _set_up(bench: Bench, profile: int, *, secure: bool, keyed: bool) -> Seen:
    url = bench.link.address(secure)
    since = bench.log(Event.ADDRESS, secure=secure, url=url).position
    text = _(
        "In the charger's own set-up, choose security profile {profile} and the URL {url}. "
        "The Connect tab has its key, its wss URL and the lab's CA."
    ).of(profile=profile, url=url)
    bench.expect_restart()
    known, before = bench.known, _manner(bench)

    def is_back() -> bool:
        """A link that only drops and returns must not close the prompt."""
        is_proven = connects_by(bench, profile) if profile else ("key_digest" in known.security) == keyed
        return known.online and known.secure == secure and is_proven and _manner(bench) != before

    done = perform(bench, text, ACTION, is_back, action="set_security", profile=profile, secure=secure, keyed=keyed)
    came = done.behind(await_reconnection(bench, since))
    if came.value and profile_in_force(bench) == profile:
        bench.note(_HAS_WAY_BACK, True)
    return came


def _manner(bench: Bench) -> tuple[object, ...]:
    return bench.known.secure, bench.known.security.get("key_digest"), bench.known.security.get("certificate")


def _require_way_back(bench: Bench, profile: int, came: Seen) -> None:
    if not bench.known.notes.get(_HAS_WAY_BACK):
        raise _not_at(profile, came)


def _not_at(profile: int, came: Seen) -> Blocked:
    return Blocked(_("The charger does not connect by security profile {profile}.").of(profile=profile), came.evidence)


@undoes("trial-key", stage=Stage.STORED)
def _restore_key(bench: Bench) -> bool:
    _reply, came, digest = set_key(bench, trial=False)
    return bool(came.value and bench.known.security.get("key_digest") == digest)


@undoes("security", stage=Stage.ADDRESS, may_wait=lambda bench: bench.known.online)
def _restore_security(bench: Bench, profile: int, secure: bool, key: str | None) -> None:
    known = bench.known

    def is_at_profile() -> bool:
        return known.online and known.secure == secure and profile_in_force(bench) == profile

    if is_at_profile() and key in (None, known.security.get("key_digest")):
        return
    if not (came := _set_up(bench, profile, secure=secure, keyed=bool(key))).value:
        raise Blocked(came.display, came.evidence)
    if not is_at_profile():
        raise _not_at(profile, came)
