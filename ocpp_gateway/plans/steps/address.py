"""Moving the charger between ws and wss. OCPP 1.6 has no key for its URL, so the rig or the operator does it."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Event
from ocpp_gateway.bench.interruptions import LabFailure
from ocpp_gateway.bench.operator import Done, perform
from ocpp_gateway.bench.rig import ACTION


def is_on(bench: Bench, secure: bool) -> bool:
    return bench.known.online and bench.known.secure == secure


def set_url(bench: Bench, secure: bool) -> Done:
    url = bench.link.address(secure)
    logged = bench.log(Event.ADDRESS, secure=secure, url=url)
    if url is None:
        raise LabFailure(_("The lab has no {scheme} listener.").of(scheme="wss" if secure else "ws"), logged.position)
    if secure:
        text = _("Change the charger's URL to {url}, and make it trust the lab's CA. The Connect tab has both.")
    else:
        text = _("Change the charger's URL back to {url}.")
    return perform(bench, text.of(url=url), ACTION, lambda: is_on(bench, secure), action="set_url", secure=secure)
