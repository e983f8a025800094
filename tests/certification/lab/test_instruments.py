import hashlib
import io
import zipfile

import pytest
import time_machine
from django.urls import reverse
from django.utils import timezone

from certification.files import read_stored
from certification.models import InstrumentUse
from certification.operations.tasks import remind_of_calibrations
from certification.records.composing import report_of
from certification.refusal import Refused
from certification.reports.outline import body
from certification.services import instruments, lab_files
from certification.text import _
from ocpp_gateway.models import Purpose, Run
from ocpp_gateway.runs.starting import start_official_run
from tests.certification.lab.making import DAY, bay, book, charger_order, instrument, told
from tests.ocpp_gateway.runs import stand
from tests.routeb.portal.lab import Lab, at
from tests.support import records
from tests.support.cast import client_of


def booked(cast, place):
    order = charger_order(cast)
    book(cast, order, place)
    stand.as_if_connected(order, Purpose.OFFICIAL)
    return order.campaign


def test_a_run_records_the_instruments_of_its_bay_as_they_were(cast):
    place = bay(cast)
    used, _elsewhere = instrument(cast, bay=place, days=0), instrument(cast, "R-2", bay=bay(cast, "Bay 2"))
    start_official_run(booked(cast, place), actor=cast.staff)
    used.serial, used.due_on = "R-9", cast.lab.today + 300 * DAY
    instruments.save_instrument(used, actor=cast.staff, name="new.pdf", file=io.BytesIO(b"new"))
    use = InstrumentUse.objects.get()
    assert (use.serial, use.due_on, read_stored(use.certificate_sha256)) == (
        "R-1",
        cast.lab.today,
        b"Certificate of R-1",
    )


def test_a_lapsed_instrument_needs_a_managers_reason_which_the_report_gives(cast):
    lapsed = instrument(cast, days=-1, bay=bay(cast))
    campaign = booked(cast, lapsed.bay)
    with pytest.raises(Refused, match=r"calibration of Meter \(R-1\) holds only until"):
        start_official_run(campaign, actor=cast.staff)
    assert not Run.objects.exists()
    for typed_away in (None, cast.lab.today + DAY):
        lapsed.due_on = typed_away
        with pytest.raises(Refused, match="needs the new certificate"):
            instruments.save_instrument(lapsed, actor=cast.staff)

    allow, leave = (
        reverse("instrument_allow", args=[lapsed.pk]),
        {"until": cast.lab.today, "reason": "Checked in house"},
    )
    assert [client_of(each).post(allow, leave).status_code for each in (cast.staff, cast.manager)] == [403, 302]
    start_official_run(campaign, actor=cast.staff)
    campaign.refresh_from_db()
    blocks = body(report_of(campaign, campaign.order.scheme.standing(campaign), "en"))
    sentences = [str(item) for block in blocks for item in getattr(block, "items", ())]
    assert any(each.endswith("Test manager allowed it: Checked in house") for each in sentences)
    lapsed.refresh_from_db()
    with pytest.raises(Refused, match="holds only until"):
        instruments.record_use(campaign, _("Results"), [lapsed], cast.lab.today + DAY)


def test_a_week_records_the_benchs_instruments_and_fitted_meters_which_must_last_until_its_friday(cast):
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock:
        lab = Lab(cast, clock)
        lab.set_up_bench(meter_models=1, brands="A")
        week = lab.scheduled()[0]
        meter = week.fittings[0].meter.id
        for serial in (meter, "not fitted"):
            instrument(cast, serial, kind="bench-meter")
        with pytest.raises(Refused, match="no meter with this id"):
            instrument(cast, "mistyped", kind="bench-meter", bench="route-b")
        short = instrument(cast, days=9, bench="route-b")
        with pytest.raises(Refused, match="holds only until"):
            lab.fit(week)
        instruments.allow_lapsed(short, actor=cast.manager, until=week.friday, reason="Booked for Monday")
        week.refresh_from_db()
        week.campaign.refresh_from_db()
        lab.fit(week)
    assert set(InstrumentUse.objects.values_list("serial", "allowed_by")) == {(meter, ""), ("R-1", "Test manager")}


def test_a_faulty_instrument_stops_its_bay_until_it_is_put_back_in_use(cast):
    stale = instrument(cast, bay=bay(cast))
    campaign, staff = booked(cast, stale.bay), client_of(cast.staff)
    staff.post(reverse("instrument_fault", args=[stale.pk]), {"reason": "Dropped"})
    instruments.save_instrument(stale, actor=cast.staff)
    with pytest.raises(Refused, match="is faulty"):
        start_official_run(campaign, actor=cast.staff)
    staff.post(reverse("instrument_mended", args=[stale.pk]), {"reason": "Checked"})
    start_official_run(campaign.order.campaign, actor=cast.staff)
    assert InstrumentUse.objects.get().serial == "R-1"


def test_staff_are_reminded_a_month_ahead_and_then_every_fortnight(cast):
    instrument(cast, days=31, bay=bay(cast))
    instrument(cast, "In store", days=1)
    counts, now = [], timezone.now()
    for days in (0, 1, 2, 14, 15):
        with time_machine.travel(now + days * DAY):
            remind_of_calibrations()
        counts.append(told(cast.staff).count("Meter (R-1) is due by"))
    assert counts == [0, 1, 1, 1, 2]
    assert "In store" not in told(cast.staff)


def test_the_bundle_holds_certificates_and_record_files_and_a_faulty_instrument_leads_to_its_records(cast):
    used, campaign = instrument(cast), records.counted(cast, 3)
    instruments.record_use(campaign, _("Results"), [used])
    for name, in_record in (("plate.jpg", True), ("gossip.txt", False)):
        file = io.BytesIO(name.encode())
        lab_files.attach_lab_file(campaign.order, name, file, actor=cast.staff, description="A", in_record=in_record)
    record, other = records.sign(cast, campaign), records.sign(cast, records.counted(cast, 3))
    with zipfile.ZipFile(io.BytesIO(read_stored(record.bundle_sha256))) as bundle:
        contents = {name: bundle.read(name) for name in bundle.namelist()}
    digest = hashlib.sha256(b"Certificate of R-1").hexdigest()
    assert contents[f"documents/calibration/{digest[:16]}/certificate.pdf"] == b"Certificate of R-1"
    assert contents["documents/lab-files/1/plate.jpg"] == b"plate.jpg"
    assert not any(b"gossip" in content for content in contents.values())

    staff = client_of(cast.staff)
    page = staff.post(reverse("instrument_fault", args=[used.pk]), {"reason": "Reads 3% high"}, follow=True).text
    assert (record.get_absolute_url() in page, other.get_absolute_url() in page) == (True, False)
    assert "was found faulty Reads 3% high" in told(cast.manager)
