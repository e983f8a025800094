import ftplib
import io
import json
import random
import subprocess
import sys
from urllib.error import HTTPError

import pytest
from django.conf import settings
from django.core.files.base import ContentFile

from certification.files import read_stored
from certification.object_store import BucketStorage
from certification.operations.models import Service
from certification.records.services import review
from certification.services.tokens import issue_token
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.simulator.running import RunningCharger
from portal import engines
from portal.demo.meters import FEATURES
from portal.home import Home
from portal.launcher.services import SERVICES
from routeb.campaigns.scheduling import rotation_of
from tests.ocpp_gateway.runs.stand import demonstrating, fresh, prepared
from tests.production.deployment import (
    COMPOSE_FILE,
    IN_CONTAINERS,
    Deployment,
    SeaweedFS,
    read_by_compose,
    write_documented_dotenv,
)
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
PROGRAMS = ("postgres", "docker-compose", "weed", "chattr")


@pytest.fixture
def documented(tmp_path):
    """Reads the file with the manual's `.env`, and any further lines."""
    return lambda **further: read_by_compose(tmp_path, {**write_documented_dotenv(tmp_path), **further})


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


@pytest.mark.needs("docker-compose")
@pytest.mark.parametrize("name", REQUIRED)
def test_no_secret_or_address_has_a_default(name, tmp_path):
    with pytest.raises(ValueError, match=name):
        read_by_compose(tmp_path, {other: "x" for other in REQUIRED if other != name})


@pytest.mark.needs("docker-compose")
def test_it_runs_what_the_launcher_runs_and_checks_the_health_of_all(documented):
    services = documented()["services"]
    assert [services[name]["command"][1:] for name in IN_CONTAINERS] == [SERVICES[name][0] for name in IN_CONTAINERS]
    lasting = [service for service in services.values() if service.get("restart", "no") != "no"]
    assert len(lasting) == len(IN_CONTAINERS) + 3
    assert all("test" in service["healthcheck"] for service in lasting)


@pytest.mark.needs("docker-compose")
def test_keys_and_settings_in_dotenv_reach_every_service(documented):
    stated = {"GRIDCERT_SECRET_KEY": "one", "GRIDCERT_VAULT_KEY": "two", "GRIDCERT_GATEWAY_SILENCE_SECONDS": "60"}
    services = documented(**stated)["services"]
    for name in (*IN_CONTAINERS, "prepare", "backup"):
        assert stated.items() <= services[name]["environment"].items()


@pytest.mark.needs("docker-compose")
@pytest.mark.parametrize("stated", [{}, {"NETWORK_PREFIX": "10.9.8", "GRIDCERT_TRUSTED_PROXIES": "192.0.2.7"}])
def test_the_host_is_a_trusted_proxy_only_on_the_port_that_nobody_else_reaches(documented, stated):
    read = documented(**stated)
    host, others = read["networks"]["default"]["ipam"]["config"][0]["gateway"], stated.get("GRIDCERT_TRUSTED_PROXIES")
    web, gateway = read["services"]["web"], read["services"]["gateway"]
    assert [port["host_ip"] for port in web["ports"]] == ["127.0.0.1"]
    assert web["environment"]["GRIDCERT_TRUSTED_PROXIES"].split() == [host, *filter(None, [others])]
    assert gateway["environment"].get("GRIDCERT_TRUSTED_PROXIES") == others


@pytest.mark.needs("docker-compose")
def test_the_object_store_does_not_start_empty_on_the_files_of_minio(documented, tmp_path):
    store = SeaweedFS(documented()["services"]["s3"])
    store.folder = tmp_path
    (tmp_path / ".minio.sys").mkdir()
    started = subprocess.run(store.command(), capture_output=True, text=True, timeout=20)
    assert (started.returncode, "From MinIO" in started.stderr) == (1, True)


@pytest.mark.acceptance
@pytest.mark.needs("docker-compose", "weed", "chattr")
def test_the_object_store_writes_through_outlives_a_kill_and_admits_no_stranger(documented, tmp_path):
    def bucket(url):
        return BucketStorage(**engines.file_store(url, Home(tmp_path))["OPTIONS"])

    files = {"empty": b"", "small": b"a reading\r\n", "in-parts": random.Random(1).randbytes(20 * 2**20)}
    with SeaweedFS(documented()["services"]["s3"]) as server:
        store = bucket(server.url)
        store.make_bucket()
        for name, content in files.items():
            store.save(name, ContentFile(content))
        written = [*server.folder.glob("*.dat"), *server.folder.glob("*.idx"), *server.folder.glob("filerldb2/*/*.log")]
        flags = subprocess.run(["lsattr", *written], capture_output=True, text=True, check=True).stdout.splitlines()
        assert {path.suffix for path in written} == {".dat", ".idx", ".log"}
        assert all("S" in line.split()[0] for line in flags)
        server.kill()
        server.start()
        assert {name: store.open(name).read() for name in files} == files
        with pytest.raises(OSError, match="SignatureDoesNotMatch"):
            bucket(server.url.replace(server.password, "mistyped")).open("small")


@pytest.mark.needs(*PROGRAMS)
def test_its_settings_are_fit_to_deploy_and_a_service_is_unwell_until_it_starts(tmp_path):
    deployment = Deployment(tmp_path / "deployment")  # Not entered, so no engine starts.
    assert not deployment.is_healthy("web")
    checked = deployment.run("web", "gridcert", "check", "--deploy", "--fail-level", "WARNING")
    assert checked.returncode == 0, checked.stderr


@pytest.mark.acceptance
@pytest.mark.needs(*PROGRAMS)
def test_its_commands_serve_on_real_engines_and_stop_cleanly(deployment):
    deployment.up()
    assert json.loads(deployment.ask("/readyz")) == {"ready": True, "database": True, "files": True, "redis": True}
    assert b"password" in deployment.ask("/accounts/login/")
    with pytest.raises(HTTPError, match="404"):
        deployment.ask("/metrics")
    running = {f'gridcert_processes{{service="{name}"}} 1.0' for name in Service.values}
    token = deployment.secrets["GRIDCERT_METRICS_TOKEN"]
    eventually(lambda: running <= set(deployment.ask("/metrics", token).decode().splitlines()))
    assert_stops_cleanly(deployment)


@pytest.mark.acceptance
@pytest.mark.needs(*PROGRAMS)
def test_a_lab_moves_there_by_a_backup_and_works_on(cast, transactional_db, deployment, tmp_path):
    signed, approved = (prepared(demonstrating(cast), "wallbox") for _each in range(2))
    for campaign in (signed, approved):
        simulate_run(campaign, actor=cast.staff, cases=["A.2"])
    record = sign(cast, signed, why_incomplete=UNFINISHABLE)
    review.submit_for_review(fresh(approved), actor=cast.staff, note=UNFINISHABLE)
    review.approve(fresh(approved), actor=cast.manager, why_incomplete=UNFINISHABLE, address_confirmed=True)
    order, rotation = prepared(cast).order, rotation_of(cast.prepared("route-b", FEATURES))
    credential, token = credential_of(charger_of(order, "rehearsal")), issue_token(cast.vendor, "Tests")
    assert gridcert("backup", deployment.folder / "backups/move.zip").returncode == 0
    (deployment.folder / "backups/key.txt").write_text(gridcert("recovery_key").stdout)

    restored = deployment.run("backup", "gridcert", "restore", "move.zip", "--recovery-key", "key.txt")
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
    assert (made := deployment.run("backup")).returncode == 0, made.stderr
    assert len(list(deployment.folder.glob("backups/gridcert-*.zip"))) == 1
    assert_stops_cleanly(deployment, token, rotation.box.password, credential.key.hex(), settings.VAULT_KEY)


def assert_stops_cleanly(deployment, *secrets):
    assert set(deployment.stop().values()) == {0}, deployment.logs()
    assert "Traceback" not in deployment.logs()
    assert [secret for secret in (*secrets, *deployment.secrets.values()) if secret in deployment.logs()] == []
