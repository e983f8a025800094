"""Every service, beside a vendor that takes all it can. GREEDY_SECONDS says for how long: five minutes by default."""

import os
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import count, cycle
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import reverse

from certification.quotas.usage import DEFAULT_QUOTA_MIB, lack_of_room
from certification.services.tokens import issue_token
from certification.tenancy import tenant
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.models import Run
from ocpp_gateway.runs.starting import REHEARSALS_AT_ONCE, start_official_run
from ocpp_gateway.services.chargers import charger_of
from tests.limits.caps import MIB, linux_only
from tests.ocpp_gateway.runs.stand import FEATURES, draft, ended, prepared, simulated_charger
from tests.ocpp_gateway.transport.test_sharing import large_stop
from tests.ocpp_gateway.transport.wire import Wire, frame
from tests.support.cast import client_of
from tests.support.heavy_frames import SHAPES

pytestmark = [linux_only, pytest.mark.acceptance, pytest.mark.timeout(0)]

SECONDS = float(os.environ.get("GREEDY_SECONDS", "300"))
DRAFTS = 32
# In MiB, as docs/reference/gateway.md has them.
MEMORY = {"gateway": 768, "case-worker": 200 + 300 * REHEARSALS_AT_ONCE}
DISK = 3 * DEFAULT_QUOTA_MIB + 256


class Vendor:
    def __init__(self, cast):
        self.cast, self.done, self.tally = cast, threading.Event(), Counter()
        self.orders = [draft(cast) for _each in range(DRAFTS)]
        self.token = issue_token(cast.vendor, "greedy")
        session, token = client_of(cast.vendor).cookies[settings.SESSION_COOKIE_NAME], "t" * 32
        self.browser = {"Cookie": f"{session.key}={session.value}; csrftoken={token}", "X-CSRFToken": token}

    def repeat(self, job, *arguments):
        with tenant(self.cast.vendor.organisation), closing(connection):
            while not self.done.is_set():
                job(*arguments)
                self.done.wait(0.5)

    def flood(self, order, shape, size):
        credential = credential_of(charger_of(order, "rehearsal"))
        with suppress(OSError, ValueError, AssertionError), closing(Wire(credential)) as wire:
            assert wire.status == 101
            wire.boot()
            for number in count():
                wire.socket.sendall(frame(SHAPES[shape](number, size), mask=bytes(4)))
                self.tally["frames"] += 1
                while number > 1 and wire.receive()[0] == 2:  # It stays two frames ahead, and ignores commands.
                    pass
                if self.done.is_set():
                    return

    def post(self, order, what, body, content_type):
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": content_type}
        try:
            urlopen(Request(f"{settings.PUBLIC_URL}/api/v1/work-orders/{order.pk}/{what}", body, headers)).close()
            self.tally[what] += 1
        except HTTPError as refusal:
            refusal.close()
            if refusal.status != 409:
                raise
            self.tally[f"{what} refused"] += 1

    def rehearse(self):
        for order in (*self.orders[3::4], *self.orders):  # Those with the largest frames get the few runs.
            self.post(order, "runs", b'{"purpose": "rehearsal", "attended": true}', "application/json")

    def replace_document(self):
        file = SimpleUploadedFile("manual.pdf", os.urandom(16).ljust(20 * MIB))
        body = encode_multipart(BOUNDARY, {"kind": "manual", "file": file})
        self.post(self.orders[0], "documents", body, MULTIPART_CONTENT)

    def make_room(self):
        """So that the quota does not end the load."""
        if lack_of_room(self.cast.lab, self.cast.vendor.organisation):
            self.tally["times full"] += 1
            for order in self.orders:
                page = settings.PUBLIC_URL + reverse("rehearsals_delete", args=[order.pk])
                try:
                    urlopen(Request(page, b"", self.browser)).close()
                    self.tally["deletions"] += 1
                except HTTPError as refusal:
                    refusal.close()
                    if refusal.status != 403:  # Which it is while a run is using the charger.
                        raise

    def jobs(self):
        sizes = [15_000, 15_000, 60_000, 1_000_000]
        floods = [(self.flood, *each) for each in zip(self.orders, cycle(SHAPES), cycle(sizes))]
        return [*floods, (self.rehearse,), (self.replace_document,), (self.make_room,)]


def peak_mib(child):
    return int(Path(f"/proc/{child.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) // 1024


def disk_mib():
    total = 0
    for path in settings.GRIDCERT_HOME.rglob("*"):
        with suppress(FileNotFoundError):
            total += path.stat().st_size
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_database_size(current_database())")
            total += cursor.fetchone()[0]
    return total // MIB


def test_the_others_do_not_notice_a_greedy_vendor(services, cast):
    campaign, vendor = prepared(cast), Vendor(cast)
    neighbour = charger_of(cast.draft("pea-volta", FEATURES, vendor=cast.other_vendor), "rehearsal")
    processes = {name: child.process for name, child in services.children.items()}
    answers, starts, verdicts, disk = [], [], [], [0]

    with (
        closing(Wire(credential_of(neighbour))) as wire,
        simulated_charger(campaign.order, "official") as sample,
        ThreadPoolExecutor(DRAFTS + 5) as threads,
    ):
        wire.boot()
        watches = [(lambda: answers.append(large_stop(wire)),), (lambda: disk.append(disk_mib()),)]
        jobs = [threads.submit(vendor.repeat, *job) for job in vendor.jobs() + watches]
        try:
            deadline = time.monotonic() + SECONDS
            time.sleep(min(SECONDS / 3, 10))
            while not starts or time.monotonic() < deadline:
                options = {"cases": ["PEA-06"], "rig_url": sample.rig_url, "reason": "Again"}
                run = ended(start_official_run(campaign, actor=cast.staff, **options))
                starts.append((run.attempts.get().started_at - run.started_at).total_seconds())
                verdicts.append(run.verdict)
            at_once = Run.objects.filter(campaign=None, ended_at=None).count()
        finally:
            vendor.done.set()
        for job in jobs:
            job.result()

    memory = {name: peak_mib(child) for name, child in services.children.items()}
    print(f"\nThe vendor: {dict(vendor.tally)}. {len(starts)} official runs began within {max(starts):.2f} s.")
    print(f"{len(answers)} answers came within {max(answers):.2f} s. Disk: {max(disk)} MiB. Memory in MiB: {memory}")
    assert vendor.tally["runs"] >= REHEARSALS_AT_ONCE >= at_once
    assert vendor.tally["deletions"] >= vendor.tally["times full"]
    assert min(vendor.tally["frames"], DRAFTS * vendor.tally["documents"]) >= DRAFTS
    assert (set(verdicts), max(starts) < 5, max(answers) < 1, max(disk) < DISK) == ({"pass"}, True, True, True)
    assert [name for name, bound in MEMORY.items() if memory[name] > bound] == []
    assert [name for name, process in processes.items() if process.poll() is not None] == []
