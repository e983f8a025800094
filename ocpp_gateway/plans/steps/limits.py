"""Proving a limit by its effect: in a transaction, and in the composite schedule."""

from dataclasses import replace
from decimal import Decimal

from certification.text import Text, _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import ACCEPTED, Expectation, Seen, equals, true
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Missing, Reply
from ocpp_gateway.bench.operator import Done
from ocpp_gateway.plans.steps.keys import known_number, supports
from ocpp_gateway.plans.steps.offer import Gauge
from ocpp_gateway.plans.steps.profiles import (
    SCHEDULE_SECONDS,
    Profile,
    as_sent,
    ask_for_schedule,
    install,
    schedule_flaw,
    scheduled_limit,
)
from ocpp_gateway.plans.steps.rates import DISABLED, Rates, plain
from ocpp_gateway.plans.steps.statuses import await_status, expect_status, holding, start_wait, status_wait
from ocpp_gateway.plans.steps.transactions import Start, check_accepted, end_transaction, start_charging, start_remotely
from ocpp_gateway.protocol.profiles import OF_TRANSACTION

OFFER = _("The offer follows the limit")
SCHEDULE = _("The composite schedule shows the limit")
LIFTED = _("The limit lifts")
REPEATED = _("The limit holds when the same profile is sent again")
WITH_PROFILE = _("A TxProfile in the remote start limits the transaction")
NEXT_TRANSACTION = _("A TxDefaultProfile limits the next transaction")
PAUSED = _("Charging pauses under a limit of 0")
SCHEDULE_SLACK = 120  # Seconds by which it may fall short, for a charger that rounds its end.
SCHEDULE_TRIES = 3  # A second apart, for a charger that works its schedule out after answering.


def clear_all_profiles(bench: Bench) -> None:
    """The declared option fails here already if the charger plainly lacks it."""
    reply = bench.call("ClearChargingProfile")
    if reply.unsupported and not supports(bench, "SmartCharging"):
        check_accepted(bench, reply)
        raise Blocked(reply.trouble, reply.evidence, Verdict.SKIPPED)


class Trial:
    """A transaction on connector 1 without any profile, whose unlimited offer has been recorded."""

    def __init__(self, bench: Bench, *, schedule_counts: bool = True, form_counts: bool = False) -> None:
        """Unless `schedule_counts`, a wrong composite schedule is only noted. `form_counts` judges its form."""
        self._form_counts = form_counts
        self.bench, self.rates, self._schedule_counts = bench, Rates.of(bench), schedule_counts
        clear_all_profiles(bench)
        self.gauge = Gauge(bench, self.rates)
        self._scheduled = False
        self._sent: dict[Profile, Reply] = {}
        self.no_transaction: Blocked | None = None  # What needs none is still checked.
        try:
            start_charging(bench)
            self.gauge.record_unlimited()
        except Blocked as blocked:
            self.no_transaction = blocked

    @property
    def highest_level(self) -> int:
        known = known_number(self.bench, "ChargeProfileMaxStackLevel")
        return 2 if known is None else max(known, 0)

    @property
    def room(self) -> int:
        """How many profiles it holds at once."""
        return max(known_number(self.bench, "MaxChargingProfilesInstalled") or 4, 1)

    @property
    def too_few(self) -> Text:
        """Why a step that needs more profiles or levels is skipped."""
        reason = _("It holds {profiles} profiles, up to stack level {level}.")
        return reason.of(profiles=self.room, level=self.highest_level)

    @property
    def noticeable(self) -> Decimal:
        """A limit whose coming and going shows."""
        return self.rates.low if self.gauge.is_below_unlimited(self.rates.low) else DISABLED

    def require_transaction(self) -> None:
        if self.no_transaction:
            raise self.no_transaction

    def install(self, profile: Profile) -> bool:
        self._sent[profile] = install(self.bench, self.rates, profile)
        return check_accepted(self.bench, self._sent[profile])

    def prove(self, profile: Profile, id: str = "offer", name: Text = OFFER) -> bool:
        """In the running transaction."""
        if not self._start_from_below(profile, id, name) or not self.install(profile):
            return False
        return self.check(profile.limit, id, name)

    def prove_in_next_transaction(self, profile: Profile, id: str, name: Text, retire: Profile | None = None) -> bool:
        if not self._start_from_below(profile, id, name):
            return False
        end_transaction(self.bench)
        if not self.install(profile):
            return False
        if retire:
            self.bench.call("ClearChargingProfile", id=retire.id)
        with self.bench.part(id, name):
            self.require_transaction()
            start = start_remotely(self.bench, adopt=True)
            if not self.check_starts(start, id, name):
                return False
        return self.check(profile.limit, id, name)

    def prove_in_remote_start(self, retire: Profile | None = None) -> None:
        bench, medium = self.bench, self.rates.medium
        with bench.part("with-start", WITH_PROFILE):
            self.require_transaction()
            end_transaction(bench)
            if retire:
                bench.call("ClearChargingProfile", id=retire.id)
            own = Profile(OF_TRANSACTION, medium if self.gauge.is_below_unlimited(medium) else self.noticeable)
            start = start_remotely(bench, chargingProfile=as_sent(bench, self.rates, own, relative=True))
            if check_accepted(bench, start.reply) and self.check_starts(start, "with-start", WITH_PROFILE):
                self.check(own.limit, "with-start", WITH_PROFILE)

    def prove_repeat(self, profile: Profile) -> None:
        """Platforms send the profile in force again and again, to the letter."""
        with self.bench.part("repeated", REPEATED):
            self.require_transaction()
            self.gauge.require()
            if not self.gauge.is_below_unlimited(profile.limit):
                profile = replace(profile, limit=self.noticeable)
                if not self.install(profile):
                    return
            self.bench.call("SetChargingProfile", **self._sent[profile].payload)
            self.bench.watch(reaction_time(self.bench))
            self.check_offer(profile.limit, "repeated", REPEATED)

    def check_starts(self, start: Start, id: str, name: Text) -> bool:
        """One did start without a profile, so it is the profile that keeps this one from starting."""
        if isinstance(start.message, Missing):
            return self.bench.check(id, name, start.message.seen, equals("StartTransaction"))
        await_status(self.bench, 1, "Charging", "SuspendedEVSE")
        return True

    def check(self, limit: Decimal, id: str = "offer", name: Text = OFFER) -> bool:
        """False only if the charger failed: what could not be measured does not hold up the next step."""
        offered = self.check_offer(limit, id, name)
        self.check_schedule(limit)
        return offered

    def check_offer(self, limit: Decimal | None, id: str, name: Text) -> bool:
        with self.bench.part(id, name):
            self.require_transaction()
            if not self.bench.known.running(1):
                raise Blocked(_("The transaction ended before this step."), (self.bench.here.position,))
            least, most = self.gauge.span(limit)
            return self.bench.check(id, name, self.gauge.reach(least, most), true(self._span(least, most)))
        return True

    def check_schedule(self, limit: Decimal) -> None:
        unlimited = self.gauge.unlimited
        at_least = min(limit, unlimited.value if unlimited else self.rates.low)
        reply, expected = await_schedule(self.bench, self.rates, limit, at_least)
        if self._form_counts:
            check_form(self.bench, reply, lasting=SCHEDULE_SECONDS - SCHEDULE_SLACK)
        self._scheduled = self._judge_schedule("schedule", SCHEDULE, scheduled_limit(self.rates, reply), expected)

    def check_lifted(self, limit: Decimal) -> None:
        self.check_offer(None, "lifted", LIFTED)
        if not self._scheduled:  # A schedule that never showed the limit cannot show that it has gone.
            return
        name, least, most = (
            _("The composite schedule no longer shows it"),
            self.rates.lowest(limit),
            self.rates.highest(limit),
        )
        for _try in range(SCHEDULE_TRIES):
            reply = ask_for_schedule(self.bench, self.rates)
            seen = scheduled_limit(self.rates, reply)
            # With no profile at all, some give no schedule.
            gone = reply.frame is not None and (seen.value is None or not limit or not least <= seen.value <= most)
            if gone:
                break
            self.bench.watch(1)
        shown = _("Other than {value}").of(value=self.rates.shown(limit))
        self._judge_schedule("schedule-lifted", name, replace(seen, value=gone), true(shown))

    def check_paused(self, since: int) -> None:
        """SuspendedEVSE is right. Charging also passes if the offer, or a measured draw, fell to 0."""
        bench = self.bench
        measured = self.gauge.unlimited is not None
        if measured and not self.check_offer(DISABLED, "offer", OFFER):
            return
        # Charging may be only the status from before the pause, with a wrong one still to come.
        bench.wait(holding(bench, 1, ("SuspendedEVSE",)), status_wait(bench) if measured else start_wait(bench))
        right = ("SuspendedEVSE", "Charging") if measured else ("SuspendedEVSE",)
        with bench.part("paused", PAUSED):
            if bench.known.status(1) == "Charging":
                self.gauge.require()
            expect_status(bench, "paused", *right, after=Done(bench.here.position, (since,)), name=PAUSED)

    def check_cleared(self, reply: Reply) -> bool:
        return self.bench.check(
            "cleared", _("The charger finds and clears the profile"), reply.field("status"), ACCEPTED
        )

    def _judge_schedule(self, id: str, name: Text, seen: Seen, expected: Expectation) -> bool:
        if self._schedule_counts:
            return self.bench.check(id, name, seen, expected)
        if agrees := seen.value is not None and expected.holds(seen.value):
            reason = _("The composite schedule, which this item does not ask for, agrees.")
        else:
            reason = _("The composite schedule, which this item does not ask for, does not agree: {observed}")
        self.bench.skip(id, name, reason.of(observed=seen.display), seen.evidence)
        return agrees

    def _start_from_below(self, profile: Profile, id: str, name: Text) -> bool:
        """A limit that is not below the unlimited offer is proved by rising to it."""
        if self.gauge.is_below_unlimited(profile.limit):
            return True
        lower = replace(profile, limit=self.noticeable if profile.limit > self.rates.low else DISABLED)
        return self.install(lower) and self.check_offer(lower.limit, id, name)

    def _span(self, least: Decimal, most: Decimal | None) -> Text:
        if most is None:
            return _("At least {least}").of(least=self.rates.shown(least))
        return span(self.rates, least, most)


def span(rates: Rates, least: Decimal, most: Decimal) -> Text:
    return _("From {least} to {most} {unit}").of(least=plain(least), most=plain(most), unit=rates.unit)


def check_form(bench: Bench, reply: Reply, *notes: Text, lasting: int = 0) -> None:
    flaw, name = schedule_flaw(reply, lasting), _("The composite schedule is present and well formed")
    seen = Seen(flaw is None, reply.evidence, flaw or _("Present"))
    bench.check("well-formed", name, seen, true(_("Present")), *notes)


def reaction_time(bench: Bench) -> int:
    """For which something must not happen. It is the charger's time, so a rehearsal does not shorten it."""
    return bench.terms.official_periods.hold


def await_schedule(bench: Bench, rates: Rates, limit: Decimal, at_least: Decimal) -> tuple[Reply, Expectation]:
    """The last answer, and what it should show, with or without the charger's own rating taken into account."""
    least, most = rates.lowest(at_least), rates.highest(limit)
    expected = Expectation(span(rates, least, most), lambda value: least <= value <= most)
    reply = ask_for_schedule(bench, rates)
    for _try in range(SCHEDULE_TRIES - 1):
        shown = scheduled_limit(rates, reply).value
        if shown is not None and not expected.holds(shown):
            bench.watch(1)
            reply = ask_for_schedule(bench, rates)
    return reply, expected
