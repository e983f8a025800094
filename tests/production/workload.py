"""A lab at work: chargers under test, chargers that only talk, uploads, and reports to sign."""

from contextlib import ExitStack
from dataclasses import dataclass

from django.conf import settings

from certification.models import Campaign
from certification.records.models import Signing
from certification.records.models.jobs import UNFINISHED
from certification.records.services import review
from ocpp_gateway.models import Charger, Run
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.runs.starting import start_official_run
from ocpp_gateway.services.chargers import charger_of
from portal.demo.meters import FEATURES
from portal.demo.platform import attend
from routeb.campaigns.scheduling import rotation_of
from tests.ocpp_gateway.runs import test_conformance
from tests.ocpp_gateway.runs.stand import demonstrating, fresh, prepared, simulated_charger
from tests.ocpp_gateway.runs.test_platforms import enrolled
from tests.production.clients import Frames, Talker, Uploader
from tests.support.platforms.others import OtherPlatform
from tests.support.waiting import eventually

UNFINISHABLE = "Only one case was run."


@dataclass
class Bench:
    campaign: Campaign
    charger: Charger
    cases: list[str]
    rig_url: str
    frames: Frames
    platform: OtherPlatform | None

    @property
    def is_busy(self):
        return self.charger.runs.filter(ended_at=None).exists()


class Workload(ExitStack):
    def __init__(self, cast):
        super().__init__()
        self.cast, self.benches, self.talkers, self.uploaders = demonstrating(cast), [], [], []

    def add_bench(self, plan, cases, is_relayed=False):
        platform, frames = self.enter_context(OtherPlatform("ocpp")) if is_relayed else None, Frames()
        if platform:
            campaign = enrolled(self.cast, platform.address)
        else:
            campaign = test_conformance.prepared(self.cast) if plan == "ocpp16" else prepared(self.cast, plan)
        simulated = self.enter_context(simulated_charger(campaign.order, "official", watch=frames))
        charger = charger_of(campaign.order, "official")
        self.benches.append(Bench(campaign, charger, cases, simulated.rig_url, frames, platform))

    def add_clients(self, count):
        box = rotation_of(self.cast.prepared("route-b", FEATURES)).box
        for number in range(count):
            self.talkers.append(self.enter_context(Talker(charger_of(prepared(self.cast).order, "rehearsal"))))
            self.uploaders.append(self.enter_context(Uploader(box, f"client{number}", settings.PORTS["ftp"])))

    def start_runs(self):
        """On each idle bench. Returns once each has a case under way, or has finished."""
        for bench in self.benches:
            if not bench.is_busy:
                eventually(lambda bench=bench: fresh(bench.charger).is_connected, 120)
                options = {"rig_url": bench.rig_url, "timings": "rehearsal", "reason": "Again"}
                options["attended"] = bool(bench.platform)
                start_official_run(bench.campaign, actor=self.cast.staff, cases=bench.cases, **options)
        eventually(lambda: not Run.objects.filter(ended_at=None, case="").exists(), 120)

    def approve_a_report(self):
        campaign = prepared(self.cast, "wallbox")
        simulate_run(campaign, actor=self.cast.staff, cases=["A.2"])
        review.submit_for_review(fresh(campaign), actor=self.cast.staff, note=UNFINISHABLE)
        options = {"why_incomplete": UNFINISHABLE, "address_confirmed": True}
        return review.approve(fresh(campaign), actor=self.cast.manager, **options)

    def await_service(self):
        """Until every client has had something more confirmed."""
        self._set_calm(False)
        before = {client: len(client.confirmed) for client in (*self.talkers, *self.uploaders)}
        eventually(lambda: all(len(client.confirmed) > had + 2 for client, had in before.items()), 120)

    def await_rest(self):
        self._set_calm(True)
        eventually(self._attend_until_idle, 400, pause=0.5)
        eventually(lambda: not Signing.objects.filter(state__in=UNFINISHED).exists(), 400, pause=0.5)

    def _attend_until_idle(self):
        busy = [bench for bench in self.benches if bench.is_busy]
        for bench in busy:
            if bench.platform:
                attend(bench.charger.runs.last(), bench.platform, self.cast.staff)
        return not busy

    def _set_calm(self, is_calm):
        for client in (*self.talkers, *self.uploaders):
            client.is_calm = is_calm
