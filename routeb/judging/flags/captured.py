"""Flags on the captures: signs that the client sent more packets than were counted, or fewer than its rows need."""

from collections.abc import Sequence

import numpy as np

from certification.text import _
from routeb.judging.captures.counting import ECHOES
from routeb.judging.captures.counts import SECOND, SENT, PacketCounts
from routeb.judging.captures.undeclared import UNDECLARED
from routeb.judging.flags.catalogue import Signs
from routeb.judging.packet_rate import PacketScore
from routeb.judging.registers import Integers
from routeb.judging.terms import Policy
from routeb.judging.traffic import Traffic, periods_watched, within

_FLAGGED_NOTES = {"undeclared-address": UNDECLARED, "merged-packets": (ECHOES,)}


def traffic_flags(traffic: Traffic, score: PacketScore, rows: Integers, policy: Policy) -> Signs:
    """`rows` holds the rows of all modules in each of the score's minutes."""
    if score.over_time is None:
        return
    _peak, packets, replies = score.over_time
    claimed = int(rows.reshape(len(packets), -1)[(packets > 0) | (replies > 0)].sum())
    silent = _silent_minutes(traffic, score.minutes, rows, policy)
    if packets.sum() < claimed:
        message = _("The client sent {packets} packets while it claims {rows} readings.")
        yield "few-packets", message.of(packets=int(packets.sum()), rows=claimed)
    elif silent * 100 > len(rows) * (100 - policy.capture_hours_percent):
        yield "few-packets", _("Minutes with rows, but no packet of the client near them: {count}.").of(count=silent)
    if score.knows_replies and replies.sum() < claimed:
        message = _("The client received {replies} packets while it claims {rows} readings.")
        yield "few-replies", message.of(replies=int(replies.sum()), rows=claimed)
    yield from _capture_flags(traffic.captures, score.minutes)


def _silent_minutes(traffic: Traffic, minutes: range, rows: Integers, policy: Policy) -> int:
    """Within a file, a sniffer that paused looks like a quiet client. Only the rows tell them apart."""
    spoken, each = traffic.table[SECOND, traffic.table[SENT] > 0] // 60, np.arange(minutes.start, minutes.stop)
    slack = policy.clock_slack_minutes
    is_silent = spoken.searchsorted(each - slack) == spoken.searchsorted(each + slack, side="right")
    return int((is_silent & (rows > 0) & traffic.watched(minutes)).sum())


def _capture_flags(captures: Sequence[PacketCounts], minutes: range) -> Signs:
    concerned = [capture for capture in captures if within(periods_watched(capture), minutes).any()]
    for flag, notes in _FLAGGED_NOTES.items():
        codes = {note.code for note in notes}
        found = [(capture.name, note) for capture in concerned for note in capture.notes if note.code in codes]
        if found:  # Rotating files repeat one another's notes, so the first stands for all.
            yield flag, _("{file}: {cause}").of(file=found[0][0], cause=found[0][1])
    lost = [
        (capture.name, count)
        for capture in concerned
        for first, last, count in capture.dropped
        if first < minutes.stop and minutes.start <= last
    ]
    if lost:
        message = _("Packets that the sniffer dropped: {count}, first in {file}. That time does not count as captured.")
        yield "dropped-packets", message.of(count=sum(count for _name, count in lost), file=lost[0][0])
