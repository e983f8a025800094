"""A work order for the simulated charger, that charger on the gateway, and ways to follow its runs."""

from contextlib import contextmanager

from ocpp_gateway.bench.events import event_of
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import Charger
from ocpp_gateway.plans.rejudging import rejudge
from ocpp_gateway.runs.prompts import waiting_prompt
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.running import RunningCharger
from tests.support.waiting import eventually

FEATURES = {"phases": 3, "connectors": 1, "smart_charging": True, "time_of_use": True}
HARDWARE = Hardware()
DEVICE = {
    "manufacturer": HARDWARE.vendor,
    "model": HARDWARE.model,
    "serial_number": HARDWARE.serial,
    "firmware": HARDWARE.firmware,
}


def draft(cast, plan="pea-volta", **features):
    return cast.draft(plan, FEATURES | features, **DEVICE)


def prepared(cast, plan="pea-volta", **features):
    return cast.prepared(plan, FEATURES | features, **DEVICE)


def demonstrating(cast):
    cast.lab.is_demonstration = True
    cast.lab.save()
    return cast


@contextmanager
def simulated_charger(order, purpose, **options):
    """Yields once it has booted and reported its connectors."""
    charger = charger_of(order, purpose)
    credential = credential_of(charger)
    before = store.head(charger)
    with RunningCharger(credential.url(), password=credential.key, **options) as running:
        eventually(lambda: (seen := current_state(charger).connectors.get(1)) and seen.position > before)
        yield running


def as_if_connected(order, purpose):
    """For tests of the rules for starting, which need no socket."""
    charger = charger_of(order, purpose)
    Charger.objects.filter(pk=charger.pk).update(connection="a test's")
    return charger


def fresh(row):
    row.refresh_from_db()
    return row


def ended(run, seconds=120):
    eventually(lambda: fresh(run).ended_at, seconds)
    return run


def verdicts(run):
    return {attempt.case: attempt.verdict for attempt in run.attempts.all()}


def events(run, name):
    entries = store.entries(run.charger, run.first_position - 1)
    return [entry.details for entry in entries if event_of(entry) == name]


def next_prompt(run, after=0):
    return eventually(lambda: (prompt := waiting_prompt(fresh(run))) and prompt.position > after and prompt)


def changing_the_heartbeat(run):
    """Returns once PEA-20 has moved the interval from the simulator's 300 s, which it then watches for minutes."""
    eventually(lambda: current_state(run.charger).setting("HeartbeatInterval") not in (None, "300"))


def assert_replays(run):
    replayed = [each for each in rejudge(list(store.entries(run.charger)), run.terms) if each.run.id == str(run.pk)]
    assert [each.outcome.dump() for each in replayed] == [each.stored_outcome for each in run.attempts.all()]
    assert replayed
