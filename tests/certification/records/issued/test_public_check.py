from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from certification.files import read_stored
from certification.records.services.amendments import amend, withdraw_record
from tests.support.records import counted, issued, sign


def dropped(content):
    return Client().post("/check/", {"report": SimpleUploadedFile("report.pdf", content)}).text


def test_the_link_and_the_file_say_whether_a_report_is_genuine_and_current(cast, record):
    def pages(record):
        return Client().get(record.public_path).text, dropped(read_stored(record.report_sha256))

    assert all("Genuine and current" in page and record.number in page for page in pages(record))
    second = issued(amend(record, actor=cast.manager, reason="In Thai.", language="th", address_confirmed=True))
    assert all("but superseded" in page and second.token not in page for page in pages(record))
    withdraw_record(second, actor=cast.manager, reason="A confidential cause.")
    assert all("but withdrawn" in page and "confidential" not in page for page in (*pages(record), *pages(second)))


def test_it_shows_no_more_than_the_first_page_and_keeps_markup_as_text(cast):
    record = sign(cast, counted(cast, 2, name="<script>x</script>"))
    page = Client().get(record.public_path).text
    assert all(words in page for words in ("Fail", "&lt;script&gt;x"))
    assert not any(words in page for words in ("Pins", "Test staff", str(record.pk), str(record.order_id)))


def test_a_genuine_bundle_is_not_called_changed(record):
    page = dropped(read_stored(record.bundle_sha256))
    assert ("gridcert verify" in page, "was changed" in page) == (True, False)


def test_a_changed_file_and_a_guessed_link_are_not_confirmed(record):
    page = dropped(read_stored(record.report_sha256) + b"\n")
    assert "Not a report as it was issued" in page
    assert record.number not in page
    assert [
        Client().get(f"/check/{guess}/").status_code for guess in (record.number, record.pk, record.token[:-1])
    ] == [404] * 3
