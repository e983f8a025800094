"""The three security profiles: how the charger proves itself, and whom it trusts."""

from dataclasses import replace
from functools import partial
from operator import eq, le

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import NameOID

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import PRESENT, Expectation, Seen, one_of, printable, same_text, something, true
from ocpp_gateway.bench.interruptions import Blocked, LabFailure
from ocpp_gateway.bench.messages import Missing, Reply
from ocpp_gateway.bench.operator import perform
from ocpp_gateway.bench.rig import ACTION
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.address import set_url
from ocpp_gateway.plans.steps.keys import TAKEN
from ocpp_gateway.plans.steps.reboots import reset
from ocpp_gateway.plans.steps.roots import CENTRAL, Root, entry_for, list_roots, send_root
from ocpp_gateway.plans.steps.security import (
    await_reconnection,
    come_to_profile,
    connection,
    journal_way_back,
    make_it_leave,
    obtain_certificate,
    profile_in_force,
    profile_of_connection,
    raise_profile,
    reconnection_after,
    require_handshake,
    require_profile,
    set_key,
)
from ocpp_gateway.plans.steps.statuses import quiet_wait
from ocpp_gateway.plans.steps.switches import undoable
from ocpp_gateway.plans.steps.transactions import ACCEPTS, check_answer
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import SECURITY_PROFILE
from ocpp_gateway.protocol.security import SUITE_PAIRS

ON_TLS = _("The charger connects over TLS 1.2 or later")
LOGS_IN = _("It logs in with its identity and a key of 16 to 20 bytes")
DISTRUSTS = _("It refuses a server whose certificate it cannot trust")
PROFILE = _("Security profile {profile}")
KEY_LENGTHS = range(16, 21)  # In bytes (whitepaper A00.FR.205).
LEAST_BITS = {rsa.RSAPublicKey: 2048, ec.EllipticCurvePublicKey: 224}
LOOK_AGAIN = 2  # Seconds between two looks at the listener.

security_case = partial(case, needs=(Need.SECURITY, Need.WAY_BACK))


@security_case("TC_085_CS", title=_("Basic authentication"), seconds=(3, 3), only_for=(chargers.WITH_KEY,))
def basic_authentication(bench: Bench) -> None:
    """Under security profile 1 or 2, the charger logs in with its identity and a key of 16 to 20 bytes."""
    _check_login(bench, _after_restart(bench, come_to_profile(bench, 1, 2)[1]))


@security_case("TC_073_CS", title=_("Change the AuthorizationKey"), seconds=(5, 5), only_for=(chargers.WITH_KEY,))
def change_of_key(bench: Bench) -> None:
    """The charger takes a new AuthorizationKey, and no longer uses the old one, even after a reset.

    Our reading: the key is a random one, and the old one is put back. The gateway takes both meanwhile, so a failure
    does not lock the charger out. One that does not reconnect by itself is reset.
    """
    own_length = bench.known.security.get("key_length", KEY_LENGTHS[0])
    # It may refuse to take its own key back by OCPP.
    require_profile(bench, 1, 2, with_way_back=own_length not in KEY_LENGTHS)
    journal_way_back(bench)
    reply, came, digest = set_key(bench, trial=True)
    if not _check_taken(bench, reply):
        return
    if _check_key(bench, "new-key", _("It connects with the new key"), came, digest):
        _check_key(bench, "keeps-key", _("It still does after a reset"), _after_restart(bench, came), digest)


@security_case(
    "TC_086_CS",
    title=_("TLS with the server's certificate"),
    seconds=(306, 10),
    needs=(Need.SECURITY, Need.ADDRESS, Need.WAY_BACK),
    only_for=(chargers.WITH_TLS,),
)
def server_certificate(bench: Bench) -> None:
    """The charger connects over TLS, and offers one of the two pairs of cipher suites that the whitepaper requires.
    Under profile 2 it logs in. It refuses a listener whose certificate no trusted root has signed."""
    profile, came = come_to_profile(bench, 2, 3)
    if _check_tls(bench, came := _after_restart(bench, came)):
        if profile == 2:
            _check_login(bench, came)
        with bench.part("distrusts", DISTRUSTS):
            _check_distrust(bench)


@security_case(
    "TC_087_CS", title=_("TLS with the charger's certificate"), seconds=(1, 1), only_for=(chargers.WITH_CERTIFICATE,)
)
def client_certificate(bench: Bench) -> None:
    """Under profile 3, the charger shows a certificate whose key is strong enough, and whose common name is its serial
    number."""
    if not _check_tls(bench, came := _after_restart(bench, come_to_profile(bench, 3)[1])):
        return
    certificate = presented_certificate(bench)
    shown = Seen(certificate, came.evidence, printable(certificate.subject.rfc4514_string()) if certificate else None)
    if not bench.check("certificate", _("It shows its certificate"), shown, something(_("Present"))) or not certificate:
        return
    key = certificate.public_key()
    least, bits = (
        next((least for kind, least in LEAST_BITS.items() if isinstance(key, kind)), 0),
        getattr(key, "key_size", 256),
    )
    strong = Expectation(_("At least {least}").of(least=least), lambda value: value >= least)
    bench.check("key-size", _("Its key has enough bits"), Seen(bits, came.evidence), strong)
    boot = bench.known.messages["BootNotification"][-1]
    serials = [
        text
        for field in ("chargePointSerialNumber", "chargeBoxSerialNumber")
        if (text := payloads.text(boot.payload.get(field)))
    ]
    serials += filter(None, [bench.terms.device.serial])
    expected = (
        Expectation(printable(serials), lambda name: any(same_text(each).holds(name) for each in serials))
        if serials
        else PRESENT
    )
    common_name = Seen(subject_part(certificate.subject, NameOID.COMMON_NAME), (*came.evidence, boot.position))
    bench.check("common-name", _("Its common name is the charger's serial number"), common_name, expected)


@security_case("TC_083_CS", title=_("Raise the security profile"), seconds=(15, 7), only_for=(chargers.UPGRADABLE,))
def upgrade(bench: Bench) -> None:
    """At each declared step from a profile to the next, the charger takes the new SecurityProfile and connects by it.

    Our reading: OCPP has no key for the URL, so the lab's ws port speaks wss too.
    """
    declared = bench.features.security_profiles
    steps = [each for each in (2, 3) if each in declared and each - 1 in declared]
    require_profile(bench, steps[0] - 1, with_way_back=True)
    for profile in steps:
        name = _("It connects by the higher profile")
        with bench.part("raised", name):
            journal_way_back(bench)
            (obtain_certificate if profile == 3 else _trust_listener)(bench)
            reply, came = raise_profile(bench, profile)
            if not _check_taken(bench, reply):
                return
            expected = PROFILE.of(profile=profile)
            if not bench.check("raised", name, _profile_of(bench, came), Expectation(expected, partial(eq, profile))):
                return


@security_case(
    "TC_084_CS", title=_("Lowering the security profile is refused"), seconds=(1, 1), only_for=(chargers.WITH_TLS,)
)
def downgrade(bench: Bench) -> None:
    """A lower SecurityProfile is rejected, and after a reset the charger still connects by the one that it had."""
    profile = require_profile(bench, 2, 3)
    journal_way_back(bench)
    bench.expect_restart()
    reply = bench.call("ChangeConfiguration", key=SECURITY_PROFILE, value=str(profile - 1))
    check_answer(bench, reply, "Rejected")
    came = reconnection_after(bench, reply) if reply.status in TAKEN else _after_restart(bench, connection(bench))
    expected = Expectation(PROFILE.of(profile=profile), partial(le, profile))
    bench.check("keeps-profile", _("It keeps its profile"), _profile_of(bench, came), expected)


def presented_certificate(bench: Bench) -> x509.Certificate | None:
    try:
        certificate = x509.load_pem_x509_certificate(str(bench.known.security.get("certificate")).encode())
        certificate.public_key(), certificate.subject
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
        return None
    return certificate


def subject_part(subject: x509.Name, part: x509.ObjectIdentifier) -> str | None:
    return next((str(each.value) for each in subject.get_attributes_for_oid(part)), None)


def _after_restart(bench: Bench, came: Seen) -> Seen:
    """The connection that follows a hard reset, if there was one before it."""
    if not came.value:
        return came
    reply, boot = reset(bench, "Hard")
    if isinstance(boot, Missing):
        raise Blocked(boot.reason, (*reply.evidence, *boot.evidence))
    return connection(bench)


def _profile_of(bench: Bench, came: Seen) -> Seen:
    if not came.value:
        return came
    # It may show more than its profile demands, so its key must agree.
    profile = min(profile_of_connection(bench), profile_in_force(bench))
    return replace(came, value=profile, shown=PROFILE.of(profile=profile))


def _trust_listener(bench: Bench) -> None:
    """The whitepaper has a charger refuse the step to TLS until it holds a root."""
    pem, listing = bench.equip("listener_root"), list_roots(bench, CENTRAL)
    if not pem and listing.status == "NotFound":
        reason = _("The lab has a certificate of its own, and the charger holds no root to check it by.")
        raise LabFailure(reason, listing.request)
    if pem and not entry_for(listing, Root(CENTRAL, pem).certificate.serial_number):
        send_root(bench, Root(CENTRAL, pem))


def _check_taken(bench: Bench, reply: Reply) -> bool:
    """A charger that hangs up at once may lose its answer. Its next connection then shows what it did."""
    return reply.gave_up == "link-lost" or bench.check("accepted", ACCEPTS, reply.field("status"), one_of(*TAKEN))


def _check_key(bench: Bench, id: str, name: Text, came: Seen, digest: str) -> bool:
    new = _("The new key")
    if came.value:
        is_new = bench.known.security.get("key_digest") == digest
        came = replace(came, value=is_new, shown=new if is_new else _("Another key, or none"))
    return bench.check(id, name, came, true(new))


def _check_login(bench: Bench, came: Seen) -> None:
    security = bench.known.security
    if came.value and "key_digest" not in security:
        came = Seen(None, came.evidence, _("It sent no Basic authentication."))
    elif came.value and not security["user_is_identity"]:
        came = Seen(None, came.evidence, _("Its user name is not its identity."))
    elif came.value:
        length = security["key_length"]
        came = Seen(length in KEY_LENGTHS, came.evidence, _("A key of {length} bytes").of(length=length))
    bench.check("login", LOGS_IN, came, true(_("Present")))


def _check_tls(bench: Bench, came: Seen) -> bool:
    """The gateway speaks no older version, so the connection shows that much."""
    security = bench.known.security
    if not bench.check("tls", ON_TLS, replace(came, value=came.value and bench.known.secure), true("wss")):
        return False
    require_handshake(bench)
    pairs = [list(pair.values()) for pair in SUITE_PAIRS]
    either = _("{first}, or else {second}").of(first=pairs[0], second=pairs[1])
    has_pair = Expectation(either, lambda offered: any(set(pair) <= set(offered) for pair in pairs))
    offered = Seen(security["suites"], came.evidence, None if security["suites"] else _("None"))
    bench.check("suites", _("It offers the required cipher suites"), offered, has_pair)
    return True


def _check_distrust(bench: Bench) -> None:
    known, url = bench.known, bench.equip("untrusted_address")
    if url is None:
        raise LabFailure(_("The lab's listener with an untrusted certificate is not running."), bench.here.position)
    journal_way_back(bench)
    began = bench.here
    text = _("Change the charger's URL to {url}, and give it no new CA. It should refuse to connect there.").of(url=url)
    bench.expect_restart()
    with undoable(bench, "distrusted-address", 1):
        step = perform(
            bench,
            text,
            ACTION,
            lambda: known.link_changed.position > began.position,
            action="set_url",
            secure=True,
            untrusted=True,
        )
    make_it_leave(bench, began.position)

    def trusts() -> bool:
        return bool(known.security.get("untrusted"))

    while not bench.wait(trusts, LOOK_AGAIN):
        has_left = known.link_changed.position > began.position
        if has_left and bench.equip("untrusted_refused", position=began.position, at=began.at.isoformat()):
            # It may try again with less care.
            bench.wait(trusts, quiet_wait(bench) if bench.terms.rehearsal else bench.settings.reboot_wait)
            break
        if known.online and bench.elapsed(known.link_changed.at) > bench.settings.reset_patience:
            raise Blocked(_("The charger did not try the new address."), (step.since, bench.here.position))
        if bench.elapsed(began.at) > bench.settings.reboot_wait + (bench.settings.operator_wait if step.by else 0):
            raise LabFailure(_("The charger did not reach {url}.").of(url=url), bench.here.position)
    seen = Seen(
        not trusts(),
        (known.link_changed.position, bench.here.position),
        _("It connected") if trusts() else _("It broke off"),
    )
    bench.check("distrusts", DISTRUSTS, step.behind(seen), true(_("It broke off")))


@undoes("distrusted-address", stage=Stage.ADDRESS)
def _leave_listener(bench: Bench, connector: int) -> None:
    if not (came := await_reconnection(bench, set_url(bench, secure=True).since)).value:
        raise Blocked(came.display, came.evidence)
