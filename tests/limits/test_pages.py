"""Pages and the API, on the real web server."""

import gzip
import io
import json
import zipfile
from datetime import timedelta
from functools import partial
from urllib.parse import urlsplit

import pytest
import time_machine
from django.urls import reverse

from certification.models import Role
from certification.services.invitations import invite
from ocpp_gateway.models import Purpose
from ocpp_gateway.runs.starting import start_rehearsal
from tests.limits.browsing import Visitor, as_read
from tests.limits.caps import GIB, MIB, linux_only
from tests.limits.edges import Edge, assert_answer, both_sides, tries
from tests.limits.inputs import add_member, directory_of, jpeg, png, repeated, sheet_row, workbook
from tests.ocpp_gateway.runs import stand
from tests.portal.routes.world import ask
from tests.routeb.portal.lab import Lab, at
from tests.support.cast import PASSWORD

pytestmark = [linux_only, pytest.mark.services("web"), pytest.mark.usefixtures("capped_services")]

COLUMNS = [b"meter_id", b"meter_model", b"panel", b"position", b"tolerance"]
METER = [b"07100000", b"M1", b"single-phase", b"1", b"0.01"]


def fitted_week(cast):
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock:
        lab = Lab(cast, clock)
        lab.set_up_bench(brands="A")
        return lab.fit(lab.scheduled()[0])


def request(cast, size):
    return Visitor(cast.staff).announce(reverse("profile"), size)


def captures(cast, size):
    return Visitor(cast.staff).announce(reverse("routeb:capture", args=[fitted_week(cast).pk]), size)


def form_body(cast, size):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    return as_read(
        Visitor(cast.staff).send("POST", reverse("profile"), form, data="name=A&language=en&x=".ljust(size, "x"))
    )


def api_body(cast, size):
    body = json.dumps({"lab_id": str(cast.lab.pk), "plan": "pea-volta"}).ljust(size)
    return as_read(Visitor(cast.vendor).send("POST", "/api/v1/work-orders", data=body))


def files(cast, count):
    chosen = [("chosen", (f"{number}.csv", b"x")) for number in range(1, count + 1)]
    return as_read(Visitor(cast.vendor).send("POST", reverse("routeb:check"), files=chosen))


def checked_log(cast, log):
    return as_read(Visitor(cast.vendor).send("POST", reverse("chargers:check_log"), files={"file": ("log.gz", log)}))


def log_bytes(cast, size):
    return checked_log(cast, gzip.compress(b'[2,"1","Heartbeat",{}]\n'.ljust(size, b"\n")))


def log_frames(cast, count):
    return checked_log(cast, b"".join(b'[2,"%d","Heartbeat",{}]\n' % number for number in range(count)))


def fields(cast, count):
    return Visitor(cast.staff).post(reverse("profile"), {"name": "A", "language": "en", "x": ["x"] * (count - 2)})


def api_page(cast, count):
    return as_read(Visitor(cast.staff).send("GET", f"/api/v1/work-orders?limit={count}"))


def document(cast, size):
    order = stand.draft(cast)
    file = {f"document-{order.scheme.documents[0].id}": ("big.pdf", bytes(size))}
    status, words = Visitor(cast.vendor).post(reverse("order_edit", args=[order.pk]), {"name": "Typed"}, **file)
    order.device.refresh_from_db()
    assert order.device.name == "Typed"
    return status, f"{words} {[*order.documents.filter(name='big.pdf').values_list('size', flat=True)]}"


def api_document(cast, size):
    order = stand.draft(cast)
    path, kind = f"/api/v1/work-orders/{order.pk}/documents", {"kind": order.scheme.documents[0].id}
    return Visitor(cast.vendor).post(path, kind, file=("big.pdf", bytes(size)))


def attachment(cast, size):
    order = stand.prepared(cast).order
    stand.as_if_connected(order, Purpose.REHEARSAL)
    run = start_rehearsal(order, actor=cast.vendor, cases=["PEA-01"])
    path = reverse("chargers:run_answer", args=[run.pk])
    status, words = Visitor(cast.vendor).post(path, {"prompt": ask(run, "file")}, file=("big.jpg", bytes(size)))
    return status, f"{words} {[*run.attachments.values_list('size', flat=True)]}"


def logo(cast, picture):
    return Visitor(cast.manager).post(reverse("settings_logo"), logo=("logo", picture))


def logo_file(cast, size):
    return logo(cast, png(100, 100, size))


def logo_pixels(draw, cast, pixels):
    width = 4000 if pixels < 10**8 else 20_000
    return logo(cast, draw(width, -(-pixels // width)))


def key_file(cast, size):
    return Visitor(cast.manager).post(
        reverse("records:key_import"), {"password": PASSWORD}, file=("a.p12", bytes(size))
    )


def dropped(cast, size):
    status, words = Visitor(cast.vendor).post(reverse("records:drop"), report=("report.pdf", bytes(size)))
    return status, words + ("" if "larger than" in words else " It was compared.")


def bench(cast, content):
    return Visitor(cast.staff).post(reverse("routeb:bench_import"), file=("bench", content))


def bench_file(cast, size):
    return bench(cast, b"\n".join(map(b",".join, [COLUMNS, METER])).ljust(size, b"\n"))


def bench_rows(as_workbook, cast, count):
    rows = [
        COLUMNS,
        *([b"%08d" % (7_100_000 + each), *METER[1:3], b"%d" % (each + 1), METER[4]] for each in range(count)),
    ]
    return bench(cast, workbook([sheet_row(*row) for row in rows]) if as_workbook else b"\n".join(map(b",".join, rows)))


def bench_unpacked(cast, size):
    return bench(cast, workbook([sheet_row(*COLUMNS), sheet_row(*METER)], unpacked=size))


def bench_far_row(cast, number):
    return bench(cast, workbook([sheet_row(*COLUMNS), b'<row r="%d"/>' % number]))


def addresses(cast, count):
    campaign = Lab(cast, None).declared()
    typed = {"company_id": "SIM", "addresses": " ".join(f"192.0.2.{each + 1}" for each in range(count))}
    return Visitor(cast.vendor).post(reverse("routeb:declare", args=[campaign.pk]), typed)


def zipped_week(cast, content):
    path = reverse("routeb:import", args=[fitted_week(stand.demonstrating(cast)).pk])
    return Visitor(cast.staff).post(path, folder=("week.zip", content))


def week_of_files(cast, count):
    if count > 10**6:
        return zipped_week(cast, directory_of(count))
    with zipfile.ZipFile(target := io.BytesIO(), "w") as archive:
        for number in range(count):
            archive.writestr(str(number), b"")
    return zipped_week(cast, target.getvalue())


def week_unpacked(cast, size):
    with zipfile.ZipFile(target := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        add_member(archive, "zeros", repeated(b"\0", size))
    return zipped_week(cast, target.getvalue())


SAVED, PREVIEWED, UNPACKED = (302, ""), (200, "07100000"), (200, "it has no week.json")
PIXELS, ZIP_LIMITS = (200, "more than 16 million pixels"), (200, "may have 20000 files, and 512 MiB unpacked")
OVER_50_MIB = "larger than the limit of 50 MiB"


@both_sides(
    Edge("A request", request, (413, "limit of 200 MiB"), (100, "")),
    Edge("A request to a week's page for captures", captures, (413, "limit of 16384 MiB"), (100, "")),
    Edge("A request, apart from its files", form_body, (413, "may have 2.5 MiB"), SAVED, short=True),
    Edge("A request, apart from its files", api_body, (413, "may have 2.5 MiB"), (201, "draft")),
    Edge("Files in a request", files, (413, "at most 100 files"), (200, "100.csv"), short=True),
    Edge("Fields in a request", fields, (413, "at most 1000 fields"), SAVED),
    Edge("Items on a page of the API", api_page, (422, "less than or equal to 200"), (200, '"items"')),
    Edge("A work order's document", document, (200, OVER_50_MIB), (200, f"[{50 * MIB}]")),
    Edge("A work order's document", api_document, (409, OVER_50_MIB), (201, str(50 * MIB))),
    Edge("A file attached to a run's answer", attachment, (302, OVER_50_MIB), (302, f"[{50 * MIB}]")),
    Edge("A log checked on a page", log_bytes, (200, "larger than 8 MiB"), (200, "Frames judged: 1")),
    Edge("Frames checked on a page", log_frames, (200, "more than 50,000 frames"), (200, "Frames judged: 50000")),
    Edge("A logo", logo_file, (200, "limit of 2 MiB"), SAVED),
    Edge("A logo's pixels", partial(logo_pixels, png), PIXELS, SAVED, short=True),
    Edge("A logo's pixels", partial(logo_pixels, jpeg), PIXELS, SAVED, short=True),
    Edge("A logo's pixels", partial(logo_pixels, png), PIXELS, far=GIB),
    Edge("A PKCS#12 file", key_file, (200, "at most 256 KiB"), (200, "The file is not PKCS#12")),
    Edge("A report dropped on the public check", dropped, (200, "larger than 32 MiB"), (200, "It was compared.")),
    Edge("A bench file", bench_file, (200, "larger than 2 MiB"), PREVIEWED),
    Edge("A bench workbook, unpacked", bench_unpacked, (200, "more than 32 MiB"), PREVIEWED),
    Edge("Rows of a bench file", partial(bench_rows, False), (200, "more than 5000 rows"), PREVIEWED),
    Edge("Rows of a bench file", partial(bench_rows, True), (200, "more than 5000 rows"), PREVIEWED),
    Edge("CPU time to read a workbook", bench_far_row, (200, "more than 10 s to read"), far=10**12),
    Edge("Addresses of a HAN client", addresses, (200, "from 1 to 200"), SAVED),
    Edge("Files in a zipped week", week_of_files, ZIP_LIMITS, UNPACKED),
    Edge("Files in a zipped week", week_of_files, ZIP_LIMITS, far=3 * 10**6),
    Edge("A zipped week, unpacked", week_unpacked, ZIP_LIMITS, UNPACKED),
)
def test_a_request_is_held_to_its_limit(cast, attempt, size, expected):
    assert_answer(attempt(cast, size), expected)


@pytest.mark.acceptance
@tries("Failed sign-ins, for one account")
def test_an_account_is_locked_by_its_last_allowed_failure(cast, limit):
    visitor = Visitor(cast.vendor)
    visitor.cookies.pop("sessionid")

    def sign_in(member, password):
        return visitor.post(reverse("account_login"), {"login": member.user.email, "password": password})

    for _guess in range(limit):
        assert_answer(sign_in(cast.staff, "a guess"), (200, "not correct"))
    assert_answer(sign_in(cast.staff, PASSWORD), (200, "Too many failed"))
    assert_answer(sign_in(cast.manager, PASSWORD), SAVED)


@pytest.mark.acceptance
@tries("An invitation's age")
@pytest.mark.parametrize(("minutes", "status"), [(-5, 200), (1, 404)])
def test_an_old_invitation_leads_nowhere(cast, limit, minutes, status):
    with time_machine.travel(-timedelta(days=limit, minutes=minutes)):
        invitation = invite(cast.lab, "new@example.com", Role.STAFF, actor=cast.manager)
    visitor = Visitor(cast.vendor)
    visitor.cookies.pop("sessionid")
    assert visitor.send("GET", urlsplit(invitation.link).path).status_code == status
