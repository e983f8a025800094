"""Items 26 and 27: charging profiles, for dynamic load reduction."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.plans.model import Need, Option, case
from ocpp_gateway.plans.steps.limits import NEXT_TRANSACTION, Trial
from ocpp_gateway.plans.steps.profiles import Profile, install
from ocpp_gateway.protocol.profiles import CAP, DEFAULT, OF_TRANSACTION


@case("PEA-26", title=_("Set charging profile"), seconds=(5, 5), needs=(Need.VEHICLE,), option=Option.SMART_CHARGING)
def set_profile(bench: Bench) -> None:
    """A TxDefaultProfile limits the transaction that is started remotely after it. The limit must show in the offer.

    Our reading: OCPP allows no TxDefaultProfile inside a remote start. So the default is set first, and a second start
    carries a TxProfile. The form does not ask for the composite schedule, so a missing or wrong one is only a note.
    """
    trial = Trial(bench, schedule_counts=False)
    default = Profile(DEFAULT, trial.noticeable, connector=0)
    trial.prove_in_next_transaction(default, "default", NEXT_TRANSACTION)
    trial.prove_in_remote_start(retire=default)


@case("PEA-27", title=_("Clear charging profile"), seconds=(4, 4), needs=(Need.VEHICLE,), option=Option.SMART_CHARGING)
def clear_profile(bench: Bench) -> None:
    """An empty ClearChargingProfile removes profiles of all three purposes, and the limit lifts."""
    trial = Trial(bench, schedule_counts=False)
    limit = trial.noticeable
    profiles = [Profile(DEFAULT, limit, connector=0), Profile(CAP, limit, connector=0)]
    profiles += [] if trial.no_transaction else [Profile(OF_TRANSACTION, limit)]
    if trial.install(profiles[0]):
        for profile in profiles[1 : trial.room]:  # The item asks for no more than a default, so a refusal is no fault.
            install(bench, trial.rates, profile)
        if trial.check(limit) and trial.check_cleared(bench.call("ClearChargingProfile")):
            trial.check_lifted(limit)
