"""Moving the charger between ws and wss. OCPP 1.6 has no key for its URL, so the rig or the operator does it."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Event
from ocpp_gateway.bench.interruptions import LabFailure
from ocpp_gateway.bench.operator import Done, perform
from ocpp_gateway.bench.rig import ACTION
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.reboots import await_boot


def is_on(bench: Bench, secure: bool) -> bool:
    return bench.known.online and bench.known.secure == secure and not bench.known.security.get("untrusted")


def set_url(bench: Bench, secure: bool) -> Done:
    url = bench.link.address(secure)
    logged = bench.log(Event.ADDRESS, secure=secure, url=url)
    if url is None:
        raise LabFailure(_("The lab has no {scheme} listener.").of(scheme="wss" if secure else "ws"), logged.position)
    if secure:
        text = _("Change the charger's URL to {url}, and make it trust the lab's CA. The Connect tab has both.")
    else:
        text = _("Change the charger's URL back to {url}.")
    bench.expect_restart()
    return perform(bench, text.of(url=url), ACTION, lambda: is_on(bench, secure), action="set_url", secure=secure)


@undoes("address", stage=Stage.ADDRESS)
def _restore_address(bench: Bench) -> None:
    since = set_url(bench, secure=False).since
    bench.wait(lambda: is_on(bench, secure=False), bench.settings.reboot_wait)
    if bench.wait(bench.finder("BootNotification", since), bench.periods.hold):
        await_boot(bench, since)
