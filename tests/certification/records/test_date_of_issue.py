import io
from datetime import UTC, datetime

import pytest
import time_machine
from django.test import Client
from openpyxl import load_workbook

from certification.files import read_stored
from certification.models import Organisation
from tests.certification.reports.samples import pages_of
from tests.portal.api.calls import Api
from tests.support.cast import client_of
from tests.support.records import counted, sign


@pytest.mark.needs("pdftotext")
def test_it_is_the_printed_one_whatever_the_readers_zone_or_the_labs_later_one(cast):
    with time_machine.travel(datetime(2026, 3, 1, 17, tzinfo=UTC)):  # One in the morning in Taipei.
        record = sign(cast, counted(cast, 3))
    assert "Date of issue 2026-03-02" in pages_of(read_stored(record.report_sha256))[0]
    Organisation.objects.update(timezone="Europe/Berlin")

    vendor, auditor = client_of(cast.vendor), client_of(cast.auditor)
    pages = [(Client(), record.public_path), (vendor, record.get_absolute_url()), (vendor, "/records/")]
    for client, path in pages:
        page = client.get(path).text
        assert ("2026-03-02" in page, "2026-03-01" in page) == (True, False), path
    for query, found in (("since=2026-03-02&until=2026-03-02", [record]), ("until=2026-03-01", [])):
        assert list(vendor.get(f"/records/?{query}&sort=-date").context["page"]) == found
    sheet = load_workbook(io.BytesIO(auditor.get("/records/register.xlsx").getvalue())).active
    assert (sheet["B1"].value, str(sheet["B2"].value.date())) == ("Date of issue", "2026-03-02")
    assert Api(cast.vendor).get(f"/records/{record.pk}")["issued_on"] == "2026-03-02"
