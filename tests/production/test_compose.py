import ftplib
import io
import json
import subprocess
import sys
from urllib.error import HTTPError

import pytest
from django.conf import settings

from certification.files import read_stored
from certification.operations.models import Service
from certification.records.services import review
from certification.services.tokens import issue_token
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.simulator.running import RunningCharger
from ocpp_gateway.transport.credentials import credential_of
from portal.demo.meters import FEATURES
from portal.launcher.services import SERVICES
from routeb.services.scheduling import rotation_of
from tests.ocpp_gateway.runs.stand import demonstrating, fresh, prepared
from tests.production.deployment import COMPOSE_FILE, Deployment, compose_services
from tests.production.workload import UNFINISHABLE
from tests.support.command import gridcert
from tests.support.records import sign
from tests.support.waiting import eventually

REQUIRED = [
    "POSTGRES_PASSWORD",
    "REDIS_PASSWORD",
    "S3_PASSWORD",
    "GRIDCERT_PUBLIC_URL",
    "GRIDCERT_FTP_PUBLIC_ADDRESS",
]


@pytest.fixture
def deployment(tmp_path):
    with Deployment(tmp_path / "deployment") as deployment:
        yield deployment


def test_the_file_meets_the_compose_specification(tmp_path):
    def validate(path):
        command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", path]
        return subprocess.run(command, capture_output=True, text=True)

    (tmp_path / "misspelt.yml").write_text(COMPOSE_FILE.read_text().replace("start_period", "start_time"))
    assert (checked := validate(COMPOSE_FILE)).returncode == 0, checked.stdout
    assert "start_time" in validate(tmp_path / "misspelt.yml").stdout


@pytest.mark.parametrize("name", REQUIRED)
def test_no_secret_or_address_has_a_default(name):
    with pytest.raises(KeyError, match=name):
        compose_services({other: "x" for other in REQUIRED if other != name})


def test_it_runs_what_the_launcher_runs_and_checks_the_health_of_all():
    services = compose_services(dict.fromkeys(REQUIRED, "x"))
    assert {name: services[name]["command"][1:] for name in SERVICES} == {n: s[0] for n, s in SERVICES.items()}
    assert [name for name, service in services.items() if "test" not in service["healthcheck"]] == ["prepare"]


@pytest.mark.needs("postgres")
def test_its_commands_serve_on_real_engines_and_stop_cleanly(deployment):
    assert not deployment.is_healthy("web")
    deployment.up()
    assert json.loads(deployment.ask("/readyz")) == {"ready": True, "database": True, "files": True, "redis": True}
    assert b"password" in deployment.ask("/accounts/login/")
    with pytest.raises(HTTPError, match="404"):
        deployment.ask("/metrics")
    running = {f'gridcert_processes{{service="{name}"}} 1.0' for name in Service.values}
    token = deployment.secrets["GRIDCERT_METRICS_TOKEN"]
    eventually(lambda: running <= set(deployment.ask("/metrics", token).decode().splitlines()))
    checked = deployment.run("web", "gridcert", "check", "--deploy", "--fail-level", "WARNING")
    assert checked.returncode == 0, checked.stderr
    assert_stops_cleanly(deployment)


@pytest.mark.acceptance
@pytest.mark.needs("postgres")
def test_a_lab_moves_there_by_a_backup_and_works_on(cast, transactional_db, deployment, tmp_path):
    signed, approved = (prepared(demonstrating(cast), "wallbox") for _each in range(2))
    for campaign in (signed, approved):
        simulate_run(campaign, actor=cast.staff, cases=["A.2"])
    record = sign(cast, signed, why_incomplete=UNFINISHABLE)
    review.submit_for_review(fresh(approved), actor=cast.staff, note=UNFINISHABLE)
    review.approve(fresh(approved), actor=cast.manager, why_incomplete=UNFINISHABLE, address_confirmed=True)
    order, rotation = prepared(cast).order, rotation_of(cast.prepared("route-b", FEATURES))
    credential, token = credential_of(charger_of(order, "rehearsal")), issue_token(cast.vendor, "Tests")
    assert gridcert("backup", tmp_path / "backup.zip").returncode == 0
    (key := tmp_path / "key.txt").write_text(gridcert("recovery_key").stdout)

    restored = deployment.run("prepare", "gridcert", "restore", tmp_path / "backup.zip", "--recovery-key", key)
    assert restored.returncode == 0, restored.stderr
    deployment.up()

    def api(path, body=None):
        return json.loads(deployment.ask(f"/api/v1{path}", token, body))

    assert deployment.ask(f"/api/v1/records/{record.pk}/report", token) == read_stored(record.report_sha256)
    eventually(lambda: api("/records")["count"] == 2, 120)  # The worker signs, with the key that came along.
    (tmp_path / "lab.pem").write_text(record.key.certificate)
    for each in api("/records")["items"]:
        (tmp_path / "bundle.zip").write_bytes(deployment.ask(f"/api/v1/records/{each['id']}/bundle", token))
        verified = gridcert("verify", tmp_path / "bundle.zip", "--trust", tmp_path / "lab.pem", "--json")
        assert json.loads(verified.stdout)["reproduced"], verified.stdout

    with RunningCharger(f"ws://127.0.0.1:{deployment.ports['ws']}/ocpp/{credential.identity}", password=credential.key):
        eventually(lambda: api(f"/work-orders/{order.pk}/chargers/rehearsal")["is_connected"])
        run = api(f"/work-orders/{order.pk}/runs", {"purpose": "rehearsal", "cases": ["PEA-12"]})
        assert eventually(lambda: (now := api(f"/runs/{run['id']}"))["ended_at"] and now, 120)["verdict"] == "pass"

    with ftplib.FTP_TLS() as ftp:
        ftp.connect("127.0.0.1", deployment.ports["ftp"], 60)
        ftp.login(rotation.box.username, rotation.box.password)
        ftp.storbinary("STOR trial.csv", io.BytesIO(b"a trial\r\n"))
    assert api(f"/rotations/{rotation.pk}/uploads")["count"] == 1
    assert deployment.run("web", "gridcert", "check_audit_trail").returncode == 0
    assert_stops_cleanly(deployment, token, rotation.box.password, credential.key.hex(), settings.VAULT_KEY)


def assert_stops_cleanly(deployment, *secrets):
    assert set(deployment.stop().values()) == {0}, deployment.logs()
    assert "Traceback" not in deployment.logs()
    assert [secret for secret in (*secrets, *deployment.secrets.values()) if secret in deployment.logs()] == []
