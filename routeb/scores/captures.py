"""Counting a capture in a worker. The file is streamed, so its size does not matter."""

from contextlib import suppress
from typing import IO, Any

from django.db import transaction

from certification.audit import lock_lab
from certification.files import open_stored, store
from certification.leases import Lease, LeaseLost
from certification.text import _, dump
from routeb import weeks
from routeb.judging.captures.counts import SECOND, SENT, PacketCounts
from routeb.judging.captures.reader import read_capture
from routeb.judging.findings import UnusableFile
from routeb.models import Capture, Week
from routeb.models.evidence import UNCOUNTED
from routeb.scores.inbox import inbox_addresses
from routeb.scores.stored import LEASE, outdate_score


def count(capture: Capture) -> None:
    if not (lease := Lease.claim(capture, LEASE, UNCOUNTED)):
        return
    week = Week.objects.get(pk=capture.week_id)
    with lease.kept():
        inbox_before, week.inbox_addresses = week.inbox_addresses, inbox_addresses(week)
        found = _count(capture, week)
    with suppress(LeaseLost), transaction.atomic():
        lock_lab(week.order.lab)
        now = Week.objects.get(pk=week.pk)
        is_same_inbox = now.inbox_addresses in (inbox_before, week.inbox_addresses)
        if now.client_addresses != week.client_addresses or not is_same_inbox:  # Staff corrected them meanwhile.
            lease.release()
            return
        lease.release(**found)
        week.save(update_fields=["inbox_addresses"])
        action = "routeb.capture_unreadable" if "problem" in found else "routeb.capture_counted"
        is_routine = capture.upload_id is not None and "problem" not in found
        outdate_score(
            week, action, actor=None, is_routine=is_routine, name=capture.name, packets=found.get("packets", 0)
        )


def count_original(capture: Capture, week: Week, file: IO[bytes]) -> PacketCounts:
    return read_capture(file, capture.name, week.client_addresses, week.rotation.zone, week.inbox_addresses or ())


def _count(capture: Capture, week: Week) -> dict[str, Any]:
    try:
        with open_stored(capture.sha256) as file:
            counts = count_original(capture, week, file)
    except UnusableFile as unusable:
        return {"problem": dump(unusable.text)}
    seconds, notes = counts.table[SECOND][counts.table[SENT] > 0], list(counts.notes)
    last = weeks.last_deadline(week, weeks.terms_of(week))
    if len(seconds) and not ((week.start.timestamp() <= seconds) & (seconds <= last.timestamp())).any():
        notes.append(_("None of the client's packets lies in this week's tests."))
    return {"counts_sha256": store(counts.dump()).sha256, "packets": counts.packets, "notes": dump(notes)}
