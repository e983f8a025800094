"""The life of the installation that a release saves. Everything in it is fictional, and made by the real services."""

import io
from dataclasses import replace
from datetime import timedelta

import segno
import time_machine
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.utils import timezone

from certification.inbox.boxes import ftp_url
from certification.inbox.receiving import receive
from certification.models import Campaign, Role, WorkOrder
from certification.operations import recovery
from certification.records.models import Record
from certification.records.services import amendments, auditing
from certification.services import conversation, intake, invitations, lab_files, settings, tokens
from certification.tenancy import tenant
from ocpp_gateway.bench.revision import ManualItem, Revision
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.models import Gateway, PlanRevision, Platform, Purpose, Run
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.runs.starting import start_official_run
from ocpp_gateway.runs.terms import SETTINGS_KEY
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.services.platforms import save_platform, set_upstream
from ocpp_gateway.services.revisions import save_revision
from portal.launcher.services import running
from routeb.evidence import answers, sources, supplying
from routeb.judging.exports import ColumnMapping
from routeb.memoranda import lifecycle
from routeb.models import Feed, Week
from routeb.scores.stored import open_flags
from routeb.simulator import ftp
from routeb.simulator.simulation import File
from tests.certification.lab import making
from tests.ocpp_gateway.runs import stand, test_conformance
from tests.routeb.portal.lab import MONDAY, Lab, at
from tests.support import records
from tests.support.cast import PASSWORD, join, make_cast


def live_through(home, addresses):
    """Returns the facts that its users keep, and its signed records."""
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock:
        cast = make_cast()
        with tenant(cast.lab):
            _paperwork(cast)
            passed, week = _meters(Lab(cast, clock))
    with tenant(cast.lab), running(home, addresses, ["gateway", "case-worker", "ftp"]):
        order = _live_charger(cast)
        _own_ways(cast)
        ftp.upload(ftp_url(week.rotation.box), [File("SIM_20260311/說明.txt", b"Sent by FTP.\n", timezone.now())])
        demonstration, signed = _demonstration(cast)
    Gateway.objects.all().delete()  # A lease names this machine.

    people = {"vendor": cast.vendor, "manager": cast.manager, "demonstration": demonstration.staff}
    TOTP.activate(cast.manager.user, totp := generate_totp_secret())
    with tenant(cast.lab):
        feed = Feed.objects.create(member=cast.staff)
        secrets = {
            "charger_key": credential_of(charger_of(order, Purpose.OFFICIAL)).key.hex(),
            "ftp_password": week.rotation.box.password,
            "totp": totp,
            "recovery_key": recovery.derive(recovery.current()),
        }
    facts = {
        "made_at": timezone.now().isoformat(timespec="seconds"),
        "people": {name: _person(member) for name, member in people.items()},
        "secrets": secrets,
        "links": [f"/route-b/feed/{feed.token}.ics", *(f"/check/{record.token}/" for record in (passed, *signed))],
        "open_week": str(week.pk),
    }
    return facts, [passed, *signed]


def _paperwork(cast):
    lab, manager = cast.lab, cast.manager
    segno.make("logo").save(picture := io.BytesIO(), kind="png")
    settings.change_logo(lab, io.BytesIO(picture.getvalue()), actor=manager)
    settings.change_settings(lab, "offers", {"currency": "TWD", "closed": [], "fees": {"wallbox": "9"}}, actor=manager)
    settings.change_settings(lab, SETTINGS_KEY, {"reboot_wait": 240}, actor=manager)
    settings.change_settings(lab, "route-b", {"policy": {"late_rows": "miss"}}, actor=manager)
    invitations.invite(lab, "invited@example.test", Role.STAFF, actor=manager)
    stand.draft(cast, "pea-volta")
    returned = cast.submitted("pea-volta", stand.FEATURES, name="範例充電樁 ตัวอย่าง")
    conversation.send_message(returned, "When can we come?", actor=cast.vendor)
    conversation.add_note(returned, "Ask for the manual.", actor=cast.staff)
    intake.return_order(returned, actor=cast.staff, reason="The manual is of another model.")


def _meters(lab):
    """A campaign that is signed, and one in the middle of its week."""
    cast = lab.cast
    lab.set_up_bench(meter_models=1, brands="A")
    lab.inbox_is_up()
    week = lab.hold(lab.scheduled()[0], cached=[])
    for test, flag in {raised[:2] for raised in open_flags(week)}:
        answers.answer_flag(week, test, flag, actor=cast.staff, text="The vendor has explained it.")
    lab.work()
    record = lab.sign(week.campaign).record
    query = auditing.review_record(record, actor=cast.auditor, agreed=False, text="Who read the meter?")
    auditing.answer_query(query, actor=cast.manager, text="The bench did.")
    firmware = {"firmware_name": "x1.bin", "firmware": io.BytesIO(b"firmware")}
    lifecycle.record_handover(week.campaign, actor=cast.staff, modules=list("VWXYZ"), on=week.friday, **firmware)

    held = lab.fit(lab.scheduled(MONDAY + timedelta(weeks=1))[0])
    simulation = lab.simulate(held, windows=[])
    lab.move_to(now := held.at(0, 18))
    lab.deliver(held, simulation.files(until=now))
    supplying.add_reference(held, "reference.csv", simulation.reference_csv(now), actor=cast.staff)
    period = {"start": held.at(0, 14), "end": held.at(0, 15)}
    supplying.add_exclusion(held, actor=cast.staff, reason="The bench was rewired.", meters=(), **period)
    lab.work()
    return record, held


def _live_charger(cast):
    """Its campaign is left running."""
    campaign, bay = stand.prepared(cast), making.bay(cast, "Bay 1")
    making.book(cast, campaign.order, bay)
    making.instrument(cast, bay=bay)
    photo = {"actor": cast.staff, "description": "The label", "in_record": True}
    lab_files.attach_lab_file(campaign.order, "label.jpg", io.BytesIO(b"photo"), **photo)
    with stand.simulated_charger(campaign.order, Purpose.OFFICIAL) as charger:
        options = {"rig_url": charger.rig_url, "attended": False}
        run = stand.ended(start_official_run(campaign, actor=cast.staff, cases=["PEA-06"], **options))
    assert run.verdict == "pass"
    return campaign.order


def _own_ways(cast):
    """A revision, a platform that is never dialled, and the utility's own export."""
    revision = Revision("A", "2026-01-05", {"changed_ping_interval": 60}, (), (), (ManualItem("Label", "Read it"),))
    save_revision(PlanRevision(lab=cast.lab, plan="wallbox"), revision, actor=cast.manager)
    platform = save_platform(Platform(lab=cast.lab), actor=cast.manager, name="Far", address="wss://csms.example.test")
    set_upstream(stand.prepared(cast).order, platform, actor=cast.staff, identity="CP1", key=b"an upstream key")
    export = b"id,at,a,b,c\n07100000,2020-01-06 12:00,1,2,3\n"
    sample = receive(sources.renew_login(cast.lab, actor=cast.staff), "a.csv", export, received_at=timezone.now())
    mapping = ColumnMapping("id", "at", ("a", "b", "c"))
    sources.save_format(cast.lab, mapping, actor=cast.staff, name="a.csv", sha256=sample.sha256)


def _demonstration(cast):
    """Only such a lab may sign whole plans that were run in virtual time."""
    lab = cast.other_lab.organisation
    staff = join(lab, Role.STAFF, "other-staff")
    cast = stand.demonstrating(replace(cast, lab=lab, staff=staff, manager=cast.other_lab, vendor=cast.other_vendor))
    with tenant(lab):
        failing = stand.prepared(cast)
        passing = cast.prepared("wallbox", {"phases": 3, "connectors": 1, "smart_charging": True}, **stand.DEVICE)
        simulate_run(failing, actor=staff, faults=["loses-stop-on-hard-reset"], timings="rehearsal")
        simulate_run(passing, actor=staff)
        simulate_run(passing, actor=staff, cases=["B.1"], reason="A second attempt")
        simulate_run(conforming := test_conformance.prepared(cast), actor=staff, timings="rehearsal")
        signed = [records.sign(cast, campaign) for campaign in (failing, passing, conforming)]
        amendments.withdraw_record(signed[0], actor=cast.manager, reason="It was the wrong sample.")
    return cast, signed


def _person(member):
    with tenant(member.organisation):
        token, requests = tokens.issue_token(member, "Saved"), list(_requests(member))
        orders = [str(campaign.order_id) for campaign in Campaign.objects.all()]
    return {"email": member.user.email, "password": PASSWORD, "token": token, "orders": orders, "requests": requests}


def _requests(member):
    """What a program of theirs asks the API. Nothing here follows from the present plans, which may grow."""
    yield from ("/me", "/work-orders", "/records")
    if member.is_vendor:
        yield from (f"/rotations/{week.rotation_id}/login" for week in Week.objects.filter(scores=None))
        return
    for order in WorkOrder.objects.exclude(submitted_at=None):
        yield from (f"/work-orders/{order.pk}{part}" for part in ("", "/history", "/documents", "/messages", "/notes"))
        yield f"/documents/{order.documents.first().pk}/content"
    yield from (f"/campaigns/{campaign.pk}" for campaign in Campaign.objects.all())
    for record in Record.objects.all():
        yield from (f"/records/{record.pk}/{part}" for part in ("results", "report", "bundle"))
    yield from (f"/runs/{run.pk}/results" for run in Run.objects.all())
    yield from sorted({f"/work-orders/{run.charger.order_id}/chargers/official/trace" for run in Run.objects.all()})
    for week in Week.objects.all():
        uploads = f"/rotations/{week.rotation_id}/uploads"
        yield from (f"{uploads}?limit=200", f"{uploads}/{week.rotation.box.uploads.last().pk}/content")
        yield from (f"/weeks/{week.pk}/{part}" for part in ("score", "findings"))
