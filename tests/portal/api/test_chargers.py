import json

import pytest

from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.simulator.running import RunningCharger
from tests.ocpp_gateway.runs.stand import as_if_connected, demonstrating, draft, prepared
from tests.portal.api.calls import Api
from tests.support.waiting import eventually

pytestmark = pytest.mark.services("gateway", "case-worker")


@pytest.mark.acceptance
def test_a_vendors_program_connects_its_charger_and_rehearses(services, cast):
    api, order = Api(cast.vendor), f"/work-orders/{draft(cast).pk}"
    credential = api.get(f"{order}/chargers/rehearsal/credential")
    with RunningCharger(credential["ws_url"], password=bytes.fromhex(credential["key_hex"])):
        eventually(lambda: b"StatusNotification" in api.download(f"{order}/chargers/rehearsal/trace"))
        run = "/runs/" + api.post(f"{order}/runs", {"purpose": "rehearsal", "cases": ["PEA-02"]}, 201)["id"]
        eventually(lambda: api.get(run)["ended_at"], 240)
    assert [(each["id"], each["verdict"]) for each in api.items(f"{run}/results")] == [("PEA-02", "pass")]
    assert api.download(f"{run}/report").startswith(b"%PDF")


def test_a_failed_check_cites_lines_of_the_trace(cast):
    campaign, api = prepared(demonstrating(cast)), Api(cast.vendor)
    run = simulate_run(campaign, actor=cast.staff, cases=["PEA-06"], faults=["denies-remote-stop"])
    (result,) = api.items(f"/runs/{run.pk}/results")
    check = next(check for check in result["checks"] if check["verdict"] == "fail")
    trace = api.download(f"/work-orders/{campaign.order_id}/chargers/official/trace").splitlines()
    assert any("Rejected" in json.loads(trace[position - 1]).get("frame", "") for position in check["evidence"])
    assert result in api.items(f"/campaigns/{campaign.pk}/results")
    assert api.get(f"/campaigns/{campaign.pk}/standing")["verdict"] == api.get(f"/runs/{run.pk}")["verdict"] == "fail"


def test_an_official_run_is_started_at_official_timings_and_cancelled(cast):
    campaign, api = prepared(cast), Api(cast.staff)
    runs, wanted = f"/work-orders/{campaign.order_id}/runs", {"purpose": "official", "cases": ["PEA-02"]}
    assert "not connected" in api.post(runs, wanted, 409)["detail"]
    as_if_connected(campaign.order, "official")
    assert "official timings" in api.post(runs, {**wanted, "timings": "rehearsal"}, 409)["detail"]
    assert "no such case" in api.post(runs, {**wanted, "cases": ["PEA-99"]}, 409)["detail"]
    run = api.post(runs, wanted, 201)
    assert (run["timings"], run["campaign_id"], run["verdict"]) == ("official", str(campaign.pk), None)
    assert api.get(f"/campaigns/{campaign.pk}/standing")["blockers"] == ["Run 1 is in progress."]
    assert api.post(f"/runs/{run['id']}/cancel", status=202)["cancelled_at"]
    api.get(f"/runs/{run['id']}/report", status=409)


def test_the_official_credential_has_no_address(cast):
    Api(cast.staff).get(f"/work-orders/{prepared(cast).order_id}/chargers/official/credential", status=404)
