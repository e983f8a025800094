"""Takes a kettle of docs/extending.md through the API and the pages, and leaves bundle.zip and lab.pem here."""

import re
from pathlib import Path

import django
from django.core.management import call_command
from django.test.utils import setup_test_environment


def journey():
    from certification.records.tasks import sign_approved
    from tests.portal.api.calls import Api
    from tests.support.cast import DEVICE, PASSWORD, client_of, make_cast, today

    cast = make_cast()
    vendor, staff = Api(cast.vendor), Api(cast.staff)
    assert "Kettle test" in client_of(cast.vendor).get("/orders/new/", follow=True).text
    device = {**DEVICE, "features": {"boils_within": 180}}
    id = vendor.post("/work-orders", {"lab_id": str(cast.lab.pk), "plan": "kettles", "device": device}, 201)["id"]
    vendor.upload(f"/work-orders/{id}/documents", "manual.txt", b"Fill it, and switch it on.", kind="manual")
    vendor.post(f"/work-orders/{id}/submit")
    campaign = staff.post(f"/work-orders/{id}/accept")["campaign_id"]
    staff.call("PUT", f"/work-orders/{id}/samples", {"received_on": str(today()), "count": 1, "condition": "Good"})

    bench, page = client_of(cast.staff), f"/orders/{id}/boil/"
    assert page in bench.get(f"/orders/{id}/").text
    assert 'name="seconds"' in bench.get(page).text
    assert client_of(cast.other_vendor).get(page).status_code == 404
    assert client_of(cast.vendor).post(page, {"seconds": 1}).status_code == 403
    for seconds, verdict in ((200, "fail"), (170, "pass")):
        bench.post(page, {"seconds": seconds})
        assert staff.get(f"/campaigns/{campaign}/standing")["verdict"] == verdict
    staff.post(f"/campaigns/{campaign}/submit-for-review", {})

    manager = client_of(cast.manager)
    seen = re.search(r'name="seen" value="(\w+)"', manager.get(f"/orders/{id}/report/").text)[1]
    approval = {"seen": seen, "language": "en", "address_confirmed": "on", "password": PASSWORD}
    assert manager.post(f"/orders/{id}/report/approve/", approval).status_code == 302
    sign_approved()  # As the worker does.

    (record,) = vendor.items("/records")
    Path("bundle.zip").write_bytes(vendor.download(f"/records/{record['id']}/bundle"))
    Path("lab.pem").write_bytes(bench.get(f"/labs/{cast.lab.pk}/certificates/all.pem").getvalue())


if __name__ == "__main__":
    django.setup()
    setup_test_environment()
    call_command("migrate", verbosity=0, skip_checks=True)
    journey()
