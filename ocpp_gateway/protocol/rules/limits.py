"""Limits that a charger accepts, and then exceeds."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.frames import Call, Payload
from ocpp_gateway.protocol.levels import LEAST_OFFER_WATTS, NO_PHASE, Levels
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.plausibility import Doubts, Flaw, shown, written
from ocpp_gateway.protocol.profiles import (
    CAP,
    OF_TRANSACTION,
    Clearing,
    Limit,
    Profile,
    charger_limits,
    connector_limits,
)
from ocpp_gateway.protocol.rules.commands import Sent
from ocpp_gateway.protocol.rules.fields import CLOCK_TOLERANCE
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.samples import CURRENT, OFFERED_CURRENT, OFFERED_POWER, POWER, VOLTAGE
from ocpp_gateway.protocol.state import MAX_CONNECTORS, NAME_LENGTH, short_text

MAX_PROFILES = 32
SECONDS = 45  # For which an excess must last without shrinking. OCPP sets no time to follow a limit.

_MAX_ASKED = 8
_ROOM = 1.12  # A charger converts between watts and amperes by the nominal voltage.
_ROUNDING = {"A": 1, "W": 300}
_FRESH_SECONDS = 65  # For which another connector's last sample stands for what it draws.
_PROMPT_SECONDS = 3
_JUST_BEFORE = timedelta(seconds=20)
_START_WITHIN = timedelta(minutes=10)  # Of a remote start.


@dataclass(slots=True)
class Asked:
    """A change of profiles that has had no answer yet."""

    sent: Sent
    profile: Profile | None = None
    clearing: Clearing | None = None


@dataclass(slots=True)
class Outlet:
    started: datetime
    at: datetime | None = None  # Of its last sample.
    lag: float = 0  # From that sample's stamp to its arrival.
    levels: Levels | None = None
    doubts: Doubts = field(default_factory=Doubts)


@dataclass(slots=True)
class Limits:
    profiles: list[Profile] = field(default_factory=list)
    overflowed: bool = False  # One that was forgotten may raise the limit, until all are cleared.
    asked: dict[int, Asked] = field(default_factory=dict)  # By position.
    promised: dict[str, Profile] = field(default_factory=dict)  # In a remote start, by its idTag.
    promised_by: tuple[int, str] | None = None  # The position and idTag of the last.
    outlets: dict[int, Outlet] = field(default_factory=dict)
    together: Doubts = field(default_factory=Doubts)

    def on_command(self, step: Step, sent: Sent, payload: Payload) -> None:
        if sent.action == "RemoteStartTransaction":
            self._promise(step, sent, payload)
            return
        if sent.action == "SetChargingProfile":
            asked = Asked(sent, profile=Profile.read(sent.connector or 0, payload.get("csChargingProfiles"), step.at))
            named, running = payloads.field(payload, "csChargingProfiles.transactionId"), step.state.open_transaction
            is_stray = named is not None and (found := running(sent.connector)) and found.id != named
            if asked.profile and (sent.provoking or is_stray):
                asked.profile = asked.profile.in_doubt()
        elif sent.action == "ClearChargingProfile":
            asked = Asked(sent, clearing=Clearing.read(payload))
        else:
            return
        self._give_up(step, keep=_MAX_ASKED - 1)
        self.asked[sent.position] = asked

    def on_reply(self, step: Step, sent: Sent, result: Payload | None) -> None:
        status = result.get("status") if result else None
        if asked := self.asked.pop(sent.position, None):
            if status == "Accepted" or (asked.clearing and status == "Unknown"):
                self._change(asked.profile, asked.clearing)
                self._lift_doubts(step.at)
        elif self.promised_by and self.promised_by[0] == sent.position and status != "Accepted":
            self.promised.pop(self.promised_by[1], None)

    def on_start(self, step: Step, call: Call, connector: int) -> None:
        remember(self.outlets, connector, Outlet(step.at), MAX_CONNECTORS)
        # It may be left from a transaction whose stop we missed, or have overtaken a start that was queued.
        self.profiles = [each.in_doubt() if _is_of_transaction(each, connector) else each for each in self.profiles]
        profile = self.promised.pop(_tag(call.payload), None)
        if profile and profile.connector in (0, connector):
            self._change(profile.on(connector) if step.at - profile.sent < _START_WITHIN else profile.in_doubt(), None)

    def on_stop(self, step: Step, connector: int | None) -> None:
        """Without a connector, it was a transaction from before this record."""
        known = {0, *self.outlets, *(each.connector for each in self.profiles)}
        for ended in (
            [each for each in known if not step.state.open_transaction(each)] if connector is None else [connector]
        ):
            self.profiles = [each for each in self.profiles if not _is_of_transaction(each, ended)]
            self.outlets.pop(ended, None)

    def on_status(self, connector: int) -> None:
        """Its last sample no longer says what it draws."""
        if outlet := self.outlets.get(connector):
            outlet.levels = None

    def judge(self, step: Step, path: str, connector: int, stamp: datetime, levels: Levels, *, charging: bool) -> None:
        self._give_up(step)
        if connector not in self.outlets:
            remember(self.outlets, connector, Outlet(step.at), MAX_CONNECTORS)
        outlet = self.outlets[connector]
        at = self._moment(step, outlet, stamp)
        if at is None or self.asked or self.overflowed:
            outlet.at = None
            return
        if not (charging and connector):  # What an idle outlet calls its offer may be only its rating.
            drawn = {name: each for name, each in levels.figures.items() if name in (POWER, CURRENT, VOLTAGE)}
            levels = Levels(levels.supply, drawn)
        outlet.at, outlet.levels = at, levels
        alone = self._excess(connector, at)
        lasted = outlet.doubts.weigh(at, alone)
        if connector and not alone:
            lasted += self.together.weigh(at, self._excess_together(at))
        for flaw in lasted:
            step.report("limit-exceeded", path, reading=flaw.reading, limit=flaw.others)

    def steady_until(self, step: Step, connector: int) -> datetime:
        """Until when samples like the last need no new look, unless a profile comes or goes."""
        outlet = self.outlets.get(connector)
        if not outlet or not outlet.at or self.asked or outlet.doubts.undecided or self.together.undecided:
            return step.at
        since = min(outlet.at, max(outlet.at - _JUST_BEFORE, self._changed(outlet)))
        is_shared = len(self.outlets) > 1 and any(each.purpose == CAP for each in self.profiles)
        waits = [each.seconds_to_change(since, outlet.started) for each in self.profiles]
        return since + timedelta(seconds=min([_FRESH_SECONDS if is_shared else 3600, *waits]))

    def _moment(self, step: Step, outlet: Outlet, stamp: datetime) -> datetime | None:
        """When a sample was taken, by our clock. None for backlog, from which a wrong clock differs by a steady lag."""
        lag, earlier = step.seconds_since(stamp), outlet.lag
        outlet.lag = lag
        if lag < _PROMPT_SECONDS or abs(lag - earlier) < _PROMPT_SECONDS:
            return step.at
        return stamp if lag <= CLOCK_TOLERANCE and stamp >= self._changed(outlet) else None

    def _changed(self, outlet: Outlet) -> datetime:
        return max([outlet.started, *(each.sent for each in self.profiles)])

    def _excess(self, connector: int, at: datetime) -> list[Flaw]:
        """Over what holds now and held just before, since a schedule may have stepped down a moment ago."""
        outlet = self.outlets[connector]
        if outlet.levels is None:
            return []
        moments = (at, min(at, max(at - _JUST_BEFORE, self._changed(outlet))))
        bounds = [[charger_limits(self.profiles, each, outlet.started) for each in moments]]
        if connector:
            bounds.append([connector_limits(self.profiles, connector, each, outlet.started) for each in moments])
        for now, before in bounds:
            flaws = [_over(outlet.levels, limit) for limit in now + before]
            if now and before and all(flaws) and flaws[0]:
                return [flaws[0]]
        return []

    def _excess_together(self, at: datetime) -> list[Flaw]:
        """In watts, since each connector's phases may be rotated."""
        drawing = [
            (each.started, _drawn_watts(each.levels), each.levels.volts[1])
            for connector, each in self.outlets.items()
            if connector and each.levels and each.at and abs((at - each.at).total_seconds()) <= _FRESH_SECONDS
        ]
        if len(drawing) < 2:
            return []
        starts, watts, volts = zip(*drawing, strict=True)
        caps = charger_limits(self.profiles, at, min(starts))
        allowed = [(cap.value or 0) * (1 if cap.unit == "W" else max(volts) * cap.phases) for cap in caps]
        if not caps or any(cap.value is None for cap in caps) or sum(watts) <= max(allowed) * _ROOM + _ROUNDING["W"]:
            return []
        reading = written(POWER, *watts).replace("/", " + ")
        return [Flaw("together", reading, _written(caps[0]), sum(watts), SECONDS + _FRESH_SECONDS)]

    def _lift_doubts(self, at: datetime) -> None:
        """Between two samples, the limit may be raised and lowered again."""
        for connector, outlet in self.outlets.items():
            if outlet.doubts.open and not self._excess(connector, at):
                outlet.doubts = Doubts()
        if self.together.open and not self._excess_together(at):
            self.together = Doubts()

    def _promise(self, step: Step, sent: Sent, payload: Payload) -> None:
        self.promised.pop(tag := _tag(payload), None)
        profile = Profile.read(sent.connector or 0, payload.get("chargingProfile"), step.at)
        if profile.purpose == OF_TRANSACTION:
            features = (step.state.setting("SupportedFeatureProfiles") or "SmartCharging").replace(" ", "")
            may_ignore = sent.provoking or "smartcharging" not in features.casefold()
            remember(self.promised, tag, profile.in_doubt() if may_ignore else profile, _MAX_ASKED)
            self.promised_by = sent.position, tag

    def _give_up(self, step: Step, keep: int = _MAX_ASKED) -> None:
        """A change that was never answered may have been made."""
        for position, asked in list(self.asked.items()):
            if len(self.asked) > keep or step.seconds_since(asked.sent.at) > asked.sent.timeout:
                del self.asked[position]
                if clearing := asked.clearing:
                    self.profiles = [each.in_doubt() if clearing.matches(each) else each for each in self.profiles]
                elif asked.profile:
                    self._change(asked.profile.in_doubt(), None)

    def _change(self, profile: Profile | None, clearing: Clearing | None) -> None:
        if clearing:
            self.profiles = [each for each in self.profiles if not clearing.matches(each)]
            self.overflowed &= clearing != Clearing(None, None, None, None)
        elif profile:
            self.profiles = [*(each for each in self.profiles if not profile.replaces(each)), profile]
            if len(self.profiles) > MAX_PROFILES:
                self.profiles, self.overflowed = [], True


def _over(levels: Levels, limit: Limit) -> Flaw | None:
    """By the least that the samples can mean."""
    if limit.value is None:
        return None
    phases, figures_sent = limit.phases, levels.figures
    if limit.unit == "A" and not (levels.of(VOLTAGE) or levels.of(CURRENT)):
        # Three phases of the mains give as many watts to the ampere as a DC vehicle of 800 V, with the room allowed.
        phases, figures_sent = phases if limit.value <= 32 else 3, {**figures_sent, VOLTAGE: {NO_PHASE: 240}}
    levels = Levels(levels.supply._replace(phases=phases), figures_sent)
    is_ac, offered_watts = levels.dc is False, levels.total(OFFERED_POWER) or 0
    drawn_by = [name for name in ((CURRENT, POWER) if limit.unit == "A" else (POWER, CURRENT)) if levels.of(name)]
    # A DC charger bounds current and power apart, so its offer in the other unit says nothing.
    if limit.unit == "A":
        figures = [(levels.least_drawn_amps(), drawn_by), (levels.least_offered_amps(), [OFFERED_CURRENT])]
        if is_ac and not levels.of(OFFERED_CURRENT):
            figures.append((offered_watts / max(levels.volts[1], 100) / 3, [OFFERED_POWER]))
    else:
        figures = [(_drawn_watts(levels), drawn_by), (offered_watts, [OFFERED_POWER])]
        if is_ac and offered_watts < LEAST_OFFER_WATTS:
            figures.append(((levels.highest(OFFERED_CURRENT) or 0) * levels.volts[0], [OFFERED_CURRENT]))
    for value, names in figures:
        if value and value > limit.value * _ROOM + _ROUNDING[limit.unit]:
            return Flaw("limit", shown(levels, names[0]), _written(limit), value, SECONDS)
    return None


def _drawn_watts(levels: Levels) -> float:
    watts = levels.total(POWER)
    if watts is None and levels.of(CURRENT):
        volts = levels.volts[0] if levels.of(VOLTAGE) else 200
        return levels.total_amps(CURRENT)[0] * volts * 0.9
    return watts or 0


def _written(limit: Limit) -> str:
    return f"{limit.value:.1f}".removesuffix(".0") + f" {limit.unit}"


def _is_of_transaction(profile: Profile, connector: int) -> bool:
    return (profile.purpose, profile.connector) == (OF_TRANSACTION, connector)


def _tag(payload: Payload) -> str:
    return short_text(payload.get("idTag"), NAME_LENGTH).casefold()
