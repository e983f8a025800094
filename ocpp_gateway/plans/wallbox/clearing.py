"""D.4, E.7 and E.11: clearing profiles. Each case first installs what it will clear."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import nothing, offenders
from ocpp_gateway.plans.steps.limits import Trial
from ocpp_gateway.plans.steps.profiles import DEFAULT, Profile
from ocpp_gateway.plans.wallbox.limits import smart_case


@smart_case("D.4", title=_("Clear the default profile"), seconds=(4, 4))
def clear_default(bench: Bench) -> None:
    """The case sets a TxDefaultProfile on connector 0. Clearing it is accepted, and its limit lifts."""
    _clear_default(Trial(bench))


@smart_case("E.7", title=_("Clear a profile while charging"), seconds=(14, 6))
def clear_while_charging(bench: Bench) -> None:
    """The case sets a TxDefaultProfile on connector 0. Clearing it lifts its limit, and the transaction goes on."""
    trial, transaction = Trial(bench), bench.known.running(1)
    if _clear_default(trial) and transaction:
        bench.wait(lambda: transaction.stop, bench.periods.hold)
        stops = [(transaction.stop.position, transaction.stop.action)] if transaction.stop else []
        seen = offenders(stops, (transaction.start.position, bench.here.position))
        bench.check("goes-on", _("The transaction goes on"), seen, nothing(_("None")))


@smart_case("E.11", title=_("Clear all profiles"), seconds=(4, 4))
def clear_all(bench: Bench) -> None:
    """The case sets a profile on connector 0 and one on connector 1. Clearing each is accepted, and the limit lifts."""
    trial = Trial(bench)
    limit = trial.noticeable
    # OCPP lets a profile replace any other of its purpose and stack level, so two at once need a level each.
    for connectors in [(0, 1)] if trial.room > 1 and trial.highest_level > 0 else [(0,), (1,)]:
        installed = [trial.install(Profile(DEFAULT, limit, each, level)) for level, each in enumerate(connectors)]
        if all(installed) and trial.check(limit):
            replies = [bench.call("ClearChargingProfile", connectorId=connector) for connector in connectors]
            cleared = [trial.check_cleared(reply) for reply in replies]
            if all(cleared):
                trial.check_lifted(limit)


def _clear_default(trial: Trial) -> bool:
    """Whether it came as far as clearing."""
    limit = trial.noticeable
    if not trial.prove(Profile(DEFAULT, limit, connector=0)):
        return False
    if trial.check_cleared(trial.bench.call("ClearChargingProfile", connectorId=0, chargingProfilePurpose=DEFAULT)):
        trial.check_lifted(limit)
    return True
