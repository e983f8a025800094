"""The conformance plan in the portal: its documents, its pages and its record."""

import io
import json
import re
from base64 import b64decode
from hashlib import sha256
from importlib import import_module

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from certification.models import Notification, WorkOrder
from certification.offers import offer_of
from certification.refusal import Refused
from certification.services import applications, intake
from certification.services.campaigns import change_firmware, start_campaign
from certification.tenancy import tenant
from ocpp_gateway.bench.events import Event, encode_event, event_of
from ocpp_gateway.cli.simulate_charger import firmware_files
from ocpp_gateway.journal import store
from ocpp_gateway.live.excerpt import Excerpt
from ocpp_gateway.live.lines import Line
from ocpp_gateway.models import Run
from ocpp_gateway.plans import virtual
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.runs.frozen import Frozen
from ocpp_gateway.runs.progress import why_exempt
from ocpp_gateway.runs.report import campaign_section
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.runs.starting import start_rehearsal
from ocpp_gateway.runs.terms import FIRMWARE_DOCUMENTS, freeze_terms
from ocpp_gateway.scheme import OCPP16
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.maker import release
from tests.certification.reports.samples import pages_of
from tests.ocpp_gateway.runs import stand
from tests.support.cast import client_of, today
from tests.support.command import gridcert
from tests.support.records import save_files, sign

EVERYTHING = vars(virtual.features_of(stand.HARDWARE))
IMAGE, SIGNATURE, SIGNER = (kind.id for kind in FIRMWARE_DOCUMENTS)


def uploads(version=stand.HARDWARE.firmware):
    made = zip((IMAGE, SIGNATURE, SIGNER), firmware_files(version).items(), strict=True)
    return {f"document-{kind}": SimpleUploadedFile(*file) for kind, file in made}


def attach(cast, order, kind, content):
    return applications.attach_document(order, kind, "file", io.BytesIO(content), actor=cast.vendor)


def draft(cast, **features):
    order = cast.draft("ocpp16", EVERYTHING | features, **stand.DEVICE)
    for name, file in uploads().items():
        attach(cast, order, name.removeprefix("document-"), file.read())
    return order


def accepted(cast, order):
    campaign = intake.accept_order(stand.fresh(order), actor=cast.staff)
    intake.receive_samples(order, actor=cast.staff, received_on=today(), count=1, condition="Good")
    return campaign


def prepared(cast, **features):
    applications.submit_order(order := draft(cast, **features), actor=cast.vendor)
    return accepted(cast, order)


@pytest.mark.needs("pdftotext")
def test_it_goes_from_an_application_to_a_signed_record_that_is_reproduced(cast, tmp_path):
    vendor = client_of(stand.demonstrating(cast).vendor)
    edit = vendor.post(reverse("order_new"), {"lab": cast.lab.pk, "plan": "ocpp16"}).url
    features = {f"features-{name}": value for name, value in EVERYTHING.items() if value and name != "reservation"}
    papers = {f"document-{kind}": SimpleUploadedFile("a.txt", b"text") for kind in ("datasheet", "manual")}
    answers = {"name": "One", **stand.DEVICE, **features, "submit": ""}
    assert "still lacks: Firmware image, Signature of" in vendor.post(edit, answers | papers).text
    assert vendor.post(edit, answers | uploads()).status_code == 302

    campaign = accepted(cast, WorkOrder.objects.get())
    run = simulate_run(campaign, actor=cast.staff)
    image = sha256(release(stand.HARDWARE.firmware).image).hexdigest()
    assert (run.verdict, run.terms.firmware.sha256, stand.verdicts(run)["TC_080_CS"]) == ("pass", image, "pass")
    page = vendor.get(run.get_absolute_url())
    profiles = {group.id: verdict.value for group, verdict in page.context["profiles"]}
    assert (profiles.pop("reservation"), set(profiles.values())) == ("skipped", {"pass"})
    assert "TC_047_CS" in page.text.partition("Cases that do not apply")[2]
    told = vendor.get(run.attempts.get(case="TC_044_1_CS").get_absolute_url()).text
    assert told.index("could cut the charger off") < told.index("Hands the charger firmware.bin")

    report, bundle, trusted = save_files(sign(cast, campaign), tmp_path)
    first, *rest = (" ".join(each.split()) for each in pages_of(report.read_bytes()))
    assert "A pass is not the Open Charge Alliance's certification." in first
    assert re.search("Verdict by profile.* Reservation Skipped .* Security Pass", rest[0], re.IGNORECASE)
    for words in ("Cases that do not apply", "Response times", "Backup power No", "a step of a firmware update", image):
        assert words in " ".join(rest)
    checked = json.loads(gridcert("verify", bundle, "--trust", trusted, "--json").stdout)
    assert (checked["authentic"], checked["reproduced"]) == (True, True)


def test_another_plans_report_has_nothing_of_this_one(cast):
    campaign = cast.started("wallbox", stand.FEATURES, **stand.DEVICE)
    section = repr(campaign_section(campaign, campaign.order.scheme.standing(campaign)))
    assert "Wait for a reboot" in section
    assert not re.search("firmware update|Alliance|by profile|Profiles passed|do not apply", section)


@pytest.mark.parametrize(
    ("features", "needed"),
    [
        ({"security_profile_2": True}, 0),
        ({"firmware_management": True}, 1),
        ({"firmware_management": True, "security_profile_3": True}, 3),
    ],
)
def test_the_declaration_decides_which_files_are_needed(cast, features, needed):
    order = cast.draft("ocpp16", stand.FEATURES | features, **stand.DEVICE)
    assert applications.missing_from(order) == [kind.title for kind in FIRMWARE_DOCUMENTS[:needed]]


def test_raw_files_freeze_as_ocpp_carries_them_and_an_unusable_one_replaces_nothing(cast):
    order, made = draft(cast), release("2.0")
    attach(cast, order, SIGNATURE, b64decode(made.signature))
    attach(cast, order, SIGNER, x509.load_pem_x509_certificate(made.certificate.encode()).public_bytes(Encoding.DER))
    for kind, content, cause in [(SIGNATURE, made.certificate, "neither base64"), (SIGNER, made.signature, "no cert")]:
        with pytest.raises(Refused, match=f"file: It .*{cause}"):
            attach(cast, order, kind, content.encode())
    frozen = freeze_terms(order).firmware
    assert (frozen.signature, frozen.certificate) == (made.signature, made.certificate)


def test_a_version_that_no_boot_can_carry_is_refused_only_where_it_is_compared():
    described = stand.DEVICE | {"manufacturer": "Long " * 9, "firmware": "1" * 51}
    assert list(OCPP16.misdeclared(described | {"features": {"firmware_management": True}})) == ["firmware"]
    assert OCPP16.misdeclared(described | {"features": {}}) == {}


def test_new_firmware_is_never_tested_with_the_old_image(cast):
    old, vendor = prepared(cast), client_of(cast.vendor)
    order, edit = old.order, reverse("order_edit", args=[old.order.pk])
    with pytest.raises(Refused):
        attach(cast, order, IMAGE, b"another image of the same version")
    campaign = change_firmware(old, actor=cast.staff, firmware="2.0", reason="Mended")
    assert freeze_terms(order).firmware.sha256 == ""
    with pytest.raises(Refused, match="still lacks: Firmware image"):
        start_campaign(campaign, actor=cast.staff)
    with tenant(cast.vendor.organisation):
        assert "its new firmware" in str([each.subject for each in Notification.objects.filter(member=cast.vendor)])
    with pytest.raises(Refused):
        attach(cast, order, "manual", b"Only the firmware's files are open.")

    assert edit in vendor.get(order.get_absolute_url()).text
    assert client_of(cast.other_vendor).post(edit, uploads("2.0")).status_code == 404
    assert "holds no certificate" in vendor.post(edit, {f"document-{SIGNER}": SimpleUploadedFile("a", b"a")}).text
    assert vendor.post(edit, uploads("2.0")).status_code == 302
    start_campaign(campaign, actor=cast.staff)
    assert Frozen.load(campaign.terms).terms.firmware == virtual.firmware_of(Hardware(firmware="2.0"))
    with pytest.raises(Refused):
        attach(cast, order, IMAGE, b"too late")


def test_an_application_made_again_takes_no_firmware_along(cast):
    applications.submit_order(order := draft(cast), actor=cast.vendor)
    intake.reject_order(order, actor=cast.staff, reason="No room")
    again = applications.apply_again(stand.fresh(order), actor=cast.vendor)
    assert set(applications.current_documents(again)) == {"datasheet", "manual"}


def test_a_lab_that_had_chosen_its_tests_does_not_offer_it_unasked_after_an_upgrade(cast):
    cast.lab.settings = {"offers": {"closed": ["route-b"], "fees": {"wallbox": "9"}}}
    cast.lab.save()
    import_module("ocpp_gateway.migrations.0008_conformance_not_yet_offered").close(apps, None)
    lab, silent = stand.fresh(cast.lab), stand.fresh(cast.other_lab.organisation)
    assert [offer_of(lab, plan).is_open for plan in ("wallbox", "route-b", "ocpp16")] == [True, False, False]
    assert offer_of(silent, "ocpp16").is_open


def test_the_warning_stands_before_the_run_and_from_when_it_comes_until_the_charger_is_safe(cast):
    order, vendor = draft(cast, firmware_management=False), client_of(cast.vendor)
    charger = stand.as_if_connected(order, "rehearsal")
    risky = vendor.get(reverse("chargers:runs", args=[order.pk, "rehearsal"])).context["risky"]
    assert ("TC_083_CS" in risky, "TC_044_1_CS" in risky, "TC_001_CS" in risky) == (True, False, False)
    run = start_rehearsal(order, actor=cast.vendor)

    def page():
        return vendor.get(reverse("chargers:run_progress", args=[run.pk])).text

    assert "could lock the lab out of the charger, so they run last" in page()
    store.append(charger, Kind.BENCH, encode_event(Event.WARNING, text={"code": "The way back", "values": {}}))
    assert "The way back" in page()
    store.append(charger, Kind.BENCH, encode_event(Event.CASE_STARTED, case="TC_083_CS"))
    assert "The way back" not in page()
    type(charger).objects.update(connection="")
    assert "The way back" in page()
    Run.objects.update(ended_at=run.started_at, verdict="incomplete", left_undone='{"security": {}}')
    assert "The way back" in vendor.get(run.get_absolute_url()).text
    assert "Security profiles" in vendor.get(reverse("chargers:connect", args=[order.pk, "rehearsal"])).text


def test_the_log_has_a_sentence_for_all_that_the_lab_and_the_rig_do():
    terms = PLANS["ocpp16"].terms("rehearsal", firmware=virtual.firmware_of(stand.HARDWARE))
    told = [
        Line(Excerpt(entry, len(entry.data)))
        for entry in virtual.simulate(terms).entries
        if entry.kind is Kind.STEER
        or event_of(entry) in (Event.EQUIPMENT, Event.DOWNLOAD, Event.WARNING)
        or (event_of(entry) == Event.RIG_REQUEST and "action" in entry.details["fields"])
    ]
    assert [each.entry.data for each in told if each.sentence is None] == []
    sentences = {str(each.sentence) for each in told}
    assert "Asks the rig: Sets security profile 1 in the charger's own set-up." in sentences
    assert any("the charger is kept offline" in each for each in sentences)


def test_a_manager_can_revise_it(cast):
    manager, new = client_of(cast.manager), reverse("chargers:revision_new", args=["ocpp16"])
    answers = {"name": "Ours", "date": "2020-01-01", "manual-TOTAL_FORMS": 0, "manual-INITIAL_FORMS": 0}
    assert "Required if the vendor declares it" in manager.get(new).text
    assert manager.post(new, answers | {"item-TC_083_CS": "not_required"}).status_code == 302
    terms = freeze_terms(draft(cast))
    assert "revision Ours does not require it" in str(why_exempt(PLANS["ocpp16"].cases["TC_083_CS"].exemption(terms)))
