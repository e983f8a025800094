"""One lab and one vendor with an object for every kind of id, each at a stage where its routes have work to do.

The other vendor is a customer of both labs, so that strangers have objects of their own to mix foreign ids into.
"""

import io
import socket
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from types import SimpleNamespace

import segno
import time_machine
from allauth.account.models import EmailAddress
from django.apps import apps
from django.contrib.auth.hashers import make_password
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.http import QueryDict
from django.urls import reverse
from django.utils import timezone

from certification.inbox.receiving import receive
from certification.models import Organisation, Role, Token, User
from certification.network.tls import server_certificate
from certification.records.services import auditing
from certification.services import applications, conversation, intake, invitations, lab_files, settings, tokens
from certification.services.moving import plan_move
from certification.tenancy import every_tenant, tenant
from certification.text import _, dump
from ocpp_gateway.bench.events import Event, encode_event
from ocpp_gateway.bench.revision import ManualItem, Revision
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.journal import store
from ocpp_gateway.models import PlanRevision, Platform, Purpose, Run
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.runs.prompts import answer_prompt
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.runs.starting import start_official_run, start_rehearsal
from ocpp_gateway.services.platforms import save_platform, set_upstream
from ocpp_gateway.services.revisions import save_revision
from routeb.evidence import answers, sources, supplying
from routeb.judging.exports import ColumnMapping
from routeb.memoranda import lifecycle
from routeb.memoranda.notices import send_notice
from routeb.models import FanModel, Feed, Meter, MeterModel
from routeb.scores.stored import open_flags
from tests.certification.lab import making
from tests.ocpp_gateway.runs import stand
from tests.routeb.portal.lab import MONDAY, Lab, at
from tests.support import records
from tests.support.cast import DEVICE, PASSWORD, client_of, join, make_cast

VENDOR, STAFF, MANAGER, AUDITOR = OWNERS = ("vendor", "staff", "manager", "auditor")
OTHER_VENDOR, OTHER_LAB, NOBODY = STRANGERS = ("other_vendor", "other_lab", "nobody")
LAB = (STAFF, MANAGER, AUDITOR)
TESTERS = (STAFF, MANAGER)

WEEK = timedelta(days=7)


class World(SimpleNamespace):
    def member(self, role):
        return getattr(self.cast, role)

    def keep_secret(self, *secrets, of):
        """Nobody else may ever be sent these words."""
        self.secrets.update(dict.fromkeys(secrets, of))
        return secrets[0]


def build_world(clock, meter_models=1, fan_models=1):
    """It leaves the clock on the Wednesday of a week that is being held. The bench has a meter for each pair."""
    world = World(cast=make_cast(), secrets={})
    clock.move_to(at(-7, "10:00").timestamp())
    with tenant(world.cast.lab):
        for add in (_people, _orders, _records, _chargers):
            add(world)
        _meters(world, Lab(world.cast, clock), meter_models=meter_models, fan_models=fan_models)
        _equipment(world)
        _invitation(world)  # Last, or it would have expired.
    with every_tenant():
        world.owned = _ids_of_all_rows() - {world.cast.lab.pk, *_ids_of_strangers(world.cast)}
    _strangers(world, clock)
    world.tokens = {role: tokens.issue_token(world.member(role), "Walk") for role in (*OWNERS, *STRANGERS[:2])}
    for role, token in world.tokens.items():
        tokens.member_with_token(world.keep_secret(token, of=()))  # Its first use is written down.
        with tenant(world.member(role).organisation):
            world.keep_secret(Feed.objects.create(member=world.member(role)).token, of=[role])
    world.feed = Feed._base_manager.get(member=world.cast.staff)
    return world


def committed_world():
    """For real services to read."""
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock, closing(connection):
        return build_world(clock)


def _people(world):
    cast = world.cast
    world.colleague = join(cast.lab, Role.STAFF, "colleague")
    world.second_manager = join(cast.lab, Role.MANAGER, "second-manager")
    User.objects.update(password=make_password(PASSWORD))
    for role in (*OWNERS, *STRANGERS[:2]):
        world.member(role).user.refresh_from_db()
    newcomer = User.objects.create(email="newcomer@example.test")
    world.sign_up = EmailAddress.objects.create(user=newcomer, email=newcomer.email, primary=True)
    tokens.issue_token(cast.staff, world.keep_secret("Bench robot", of=[STAFF]))
    world.token = Token.objects.get()
    segno.make("logo").save(picture := io.BytesIO(), kind="png")
    settings.change_logo(cast.lab, io.BytesIO(picture.getvalue()), actor=cast.manager)
    server_certificate()
    world.keep_secret(cast.vendor.organisation.name, DEVICE["name"], str(cast.vendor), of=OWNERS)
    world.keep_secret(*(member.user.email for member in (cast.staff, cast.manager, cast.auditor)), of=LAB)


def _equipment(world):
    cast, keep = world.cast, world.keep_secret
    world.bay = making.bay(cast, keep("Corner bay", of=OWNERS), rig_url=keep("http://127.0.0.1:7", of=LAB))
    world.booking = making.book(cast, world.idle, world.bay)
    world.instrument = making.instrument(cast, keep("Serial-of-ours", of=LAB), days=10, bay=world.bay)
    for in_record, readers in ((True, OWNERS), (False, LAB)):
        name, content = keep(f"photo-{in_record}.jpg", of=readers), io.BytesIO(b"photo")
        lab_files.attach_lab_file(world.idle, name, content, actor=cast.staff, description="A", in_record=in_record)
    world.record_file, world.private_file = world.idle.lab_files.all()
    attached = {"name": keep("wiring.pdf", of=OWNERS), "file": io.BytesIO(b"wires")}
    world.message = conversation.send_message(world.submitted, "Attached", actor=cast.vendor, **attached)
    world.paper, world.paper_twin = (
        applications.enter_paper_order(Organisation(name=keep(name, of=LAB)), "plugs", actor=cast.staff)
        for name in ("Paper Co", "Paper Twin")
    )


def _invitation(world):
    world.invitation = invitations.invite(world.cast.lab, "invited@example.test", Role.STAFF, actor=world.cast.manager)
    world.invitation_secret = world.keep_secret(world.invitation.link.split("/")[-2], of=[MANAGER])


def _orders(world):
    cast = world.cast
    world.draft = cast.draft("wallbox", stand.FEATURES, model=world.keep_secret("Unannounced", of=[VENDOR]))
    world.submitted, world.accepted, world.rejected = cast.submitted(), cast.prepared().order, cast.submitted()
    world.document, world.draft_document = world.submitted.documents.get(), world.draft.documents.first()
    intake.reject_order(world.rejected, actor=cast.staff, reason=world.keep_secret("Not our field", of=OWNERS))
    conversation.send_message(world.submitted, world.keep_secret("When can we come?", of=OWNERS), actor=cast.vendor)
    conversation.add_note(world.submitted, world.keep_secret("They paid late", of=LAB), actor=cast.staff)


def _records(world):
    cast = world.cast
    world.counted, world.in_review = records.counted(cast, 3), records.in_review(cast, 3)
    world.record = records.sign(cast, records.counted(cast, 3))
    question = world.keep_secret("Who counted the pins?", of=LAB)
    world.query = auditing.review_record(world.record, actor=cast.auditor, agreed=False, text=question)
    world.keep_secret(world.record.token, of=OWNERS)
    world.outdated = records.outdated(records.counted(cast, 3))
    world.move = plan_move(world.outdated)


def _chargers(world):
    """The idle charger has a run behind it; on the busy one, a prompt waits in a run of each purpose."""
    cast = world.cast
    idle, busy = stand.prepared(stand.demonstrating(cast)), stand.prepared(cast)
    world.idle, world.busy = idle.order, busy.order
    world.ended_run = simulate_run(idle, actor=cast.staff, cases=["PEA-01"])
    cast.lab.is_demonstration = False
    cast.lab.save()
    for order in (world.draft, world.idle, world.busy):
        for purpose, readers in ((Purpose.OFFICIAL, TESTERS), (Purpose.REHEARSAL, (VENDOR, *TESTERS))):
            key = credential_of(stand.as_if_connected(order, purpose)).key
            world.keep_secret(key.decode(), key.hex().upper(), of=readers)
    world.ended_rehearsal = rehearsal = start_rehearsal(world.idle, actor=cast.vendor, cases=["PEA-01"])
    ending = {"ended_at": rehearsal.started_at, "last_position": rehearsal.first_position, "verdict": "incomplete"}
    Run.objects.filter(pk=rehearsal.pk).update(**ending)
    world.idle.chargers.update(is_held=False)
    _platforms(world)
    world.rehearsal = start_rehearsal(world.busy, actor=cast.vendor, cases=["PEA-01"])
    world.run = start_official_run(busy, actor=cast.staff, cases=["PEA-01"])
    answer_prompt(world.run, ask(world.run, "file"), actor=cast.staff, file=io.BytesIO(b"<p>"), file_name="a.html")
    world.attachment = world.run.attachments.get()
    world.prompt, world.rehearsal_prompt = ask(world.run, "instruction"), ask(world.rehearsal, "instruction")
    revision = Revision(
        "A", "2026-01-05", {"changed_ping_interval": 60}, (), ("E.1",), (ManualItem("Label", "Read it"),)
    )
    world.revision = save_revision(PlanRevision(lab=cast.lab, plan="wallbox"), revision, actor=cast.manager)
    world.keep_secret(*(run.drop_box.password for run in (world.run, world.rehearsal)), of=())


def _platforms(world):
    """The walk's trials dial this address, whose port the world holds and does not listen on."""
    cast, world.deaf = world.cast, socket.socket()
    world.deaf.bind(("127.0.0.1", 0))
    address = f"ws://127.0.0.1:{world.deaf.getsockname()[1]}/{world.keep_secret('unlisted-path', of=[MANAGER])}"
    world.platform, world.unused_platform = (
        save_platform(Platform(lab=cast.lab), actor=cast.manager, name=name, address=address) for name in ("A", "B")
    )
    identity, key = world.keep_secret("UPSTREAM-7", of=TESTERS), world.keep_secret("an upstream key", of=())
    for order in (world.idle, world.busy):
        set_upstream(order, world.platform, actor=cast.staff, identity=identity, key=key.encode())


def ask(run, kind):
    prompt = {"text": dump(_("Look")), "choices": {}, "unit": "", "seconds": 60, "step": {}}
    Run.objects.filter(pk=run.pk).update(is_asking=True, has_asked=True)
    return store.append(run.charger, Kind.BENCH, encode_event(Event.PROMPT, asking=kind, **prompt)).position


def _meters(world, lab, **shape):
    """A campaign that is signed; one with a week scored and a week under way; and one that is only planned."""
    cast = world.cast
    lab.set_up_bench(brands="A", **shape)
    lab.inbox_is_up()
    _memorandum(world, lab, lab.hold(lab.scheduled()[0]))
    lab.set_up_bench(brands="AB", **shape)
    scored, held = lab.scheduled(MONDAY + WEEK)
    world.scored = lab.hold(scored, stuck=[])
    world.flag = open_flags(world.scored)[0]
    world.held, world.simulation = lab.fit(held), lab.simulate(held, stuck=[])
    lab.move_to(now := held.at(2, 10))
    lab.deliver(held, world.simulation.files(until=now))
    name = world.keep_secret("blind-reference.csv", of=LAB)
    world.reference = supplying.add_reference(held, name, world.simulation.reference_csv(now), actor=cast.staff)
    _sources(world)
    lab.work()
    world.rotation, world.upload = held.rotation, held.rotation.box.uploads.first()
    world.planned = lab.scheduled(MONDAY + 4 * WEEK)[0]
    world.keep_secret(*(each.rotation.box.password for each in (held, world.planned)), of=(VENDOR, *TESTERS))
    world.meter, world.meter_model = Meter.objects.last(), MeterModel.objects.first()
    world.fan_model = FanModel.objects.first()


def _sources(world):
    cast, name = world.cast, world.keep_secret("head-end.csv", of=LAB)
    box = sources.renew_login(cast.lab, actor=cast.staff)
    world.keep_secret(box.password, of=TESTERS)
    sha256 = receive(box, name, EXPORT, received_at=timezone.now()).sha256
    mapping = ColumnMapping("id", "at", ("a", "b", "c"))
    world.export_format = sources.save_format(cast.lab, mapping, actor=cast.staff, name=name, sha256=sha256)
    chosen = client_of(cast.staff).post(reverse("routeb:format_add"), {"sample": SimpleUploadedFile(name, EXPORT)})
    world.sample = QueryDict(chosen.url.partition("?")[2])["sample"]


def _memorandum(world, lab, week):
    cast, world.passed = world.cast, week.campaign
    for test, flag in {raised[:2] for raised in open_flags(week)}:
        answers.answer_flag(week, test, flag, actor=cast.staff, text="Nothing amiss.")
    lab.work()
    lab.sign(world.passed)
    firmware = {"firmware_name": "x1.bin", "firmware": io.BytesIO(b"1")}
    lifecycle.record_handover(world.passed, actor=cast.staff, modules=list("VWXYZ"), on=week.friday, **firmware)
    reports = {"reports_name": "reports.pdf", "reports": io.BytesIO(b"2")}
    world.memorandum = lifecycle.request_memorandum(world.passed, actor=cast.vendor, **reports)
    world.earlier_memorandum = _earlier_memorandum(cast, world.keep_secret("Old Hand Ltd", of=LAB))
    world.notice = send_notice(world.earlier_memorandum, actor=cast.staff, cause="new-fan", issued_on=date(2021, 1, 4))


def _earlier_memorandum(cast, company):
    facts = {"email": "holder@example.test", "module": "H1", "number": "M-1", "signed_on": date(2020, 1, 6)}
    return lifecycle.record_earlier_memorandum(cast.lab, actor=cast.staff, company=company, **facts)


def _strangers(world, clock):
    cast = world.cast
    with tenant(cast.lab):
        world.strangers_campaign = cast.prepared("route-b", _ROUTE_B, vendor=cast.other_vendor, name="Other One")
    elsewhere = replace(cast, lab=cast.other_lab.organisation, staff=cast.other_lab, vendor=cast.other_vendor)
    with tenant(elsewhere.lab):
        Lab(elsewhere, clock).set_up_bench(meter_models=1, brands="A")
        world.other_labs_campaign = elsewhere.prepared("route-b", _ROUTE_B, name="Other Two")
        world.other_labs_memorandum = _earlier_memorandum(elsewhere, "Other Holder")
        far = {"name": "Far", "address": "ws://127.0.0.1:9"}
        world.other_labs_platform = save_platform(Platform(lab=elsewhere.lab), actor=cast.other_lab, **far)
        world.other_labs_bay = making.bay(elsewhere, "Far bay")
        world.other_labs_meter_model = MeterModel.objects.get()


EXPORT = b"id,at,a,b,c\n07100000,2020-01-06 12:00,1,2,3\n"
_ROUTE_B = {"communication_chip": "RF-2", "mcu": "MCU-2", "conformance_report": "C-2"}


def _ids_of_all_rows():
    models = [model for model in apps.get_models() if model._meta.pk.get_internal_type() == "UUIDField"]
    return {id for model in models for id in model._base_manager.values_list("pk", flat=True)}


def _ids_of_strangers(cast):
    return [id for member in (cast.other_vendor, cast.other_lab) for id in (member.pk, member.organisation_id)]
