import io
import json
import os
import re
import sqlite3
import zipfile
from collections import Counter
from contextlib import closing
from itertools import product
from pathlib import Path

import pytest
from allauth.mfa.models import Authenticator
from cryptography.fernet import InvalidToken
from django.conf import settings
from django.core.management import call_command

from certification.audit import audit
from certification.console import UnusableInput
from certification.files import lost_files, store
from certification.inbox.boxes import open_drop_box
from certification.models import Role
from certification.network.tls import authority_pem
from certification.operations import recovery
from certification.operations.models import RecoveryKey
from certification.records.models import Record
from certification.services.invitations import invite
from certification.vault import cipher, seal
from ocpp_gateway.services.chargers import charger_of
from tests.ocpp_gateway.runs.stand import prepared
from tests.production.workload import Workload
from tests.support.cast import client_of
from tests.support.command import gridcert
from tests.support.records import counted, sign

ENGINES = ("DATABASE_URL", "GRIDCERT_S3_URL")


def in_home(home, *arguments, **variables):
    """Runs a command on another installation, an embedded one."""
    environment = {name: value for name, value in os.environ.items() if name not in ENGINES}
    return gridcert(*arguments, env={**environment, "GRIDCERT_HOME": str(home), **variables})


def rows(home, query):
    with closing(sqlite3.connect(home / "gridcert.sqlite3")) as database:
        return database.execute(query).fetchall()


def stored(home, sha256):
    return home / "files" / sha256[:2] / sha256


def contents(archive):
    with zipfile.ZipFile(archive) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def rewritten(archive, changes):
    changed = archive.with_name("changed.zip")
    with zipfile.ZipFile(changed, "w") as opened:
        for name, content in (contents(archive) | changes).items():
            if content is not None:
                opened.writestr(name, content)
    return changed


@pytest.fixture
def backup(cast, transactional_db, tmp_path):
    recovery.make_first()
    sign(cast, counted(cast, 3, name="電樁 ก \\ \" '"))
    call_command("backup", tmp_path / "backup.zip", stdout=io.StringIO())
    return tmp_path / "backup.zip"


@pytest.fixture
def with_key(transactional_db, tmp_path):
    """As it might be typed from paper."""
    recovery.make_first()
    call_command("recovery_key", stdout=(printed := io.StringIO()))
    (tmp_path / "key.txt").write_text(printed.getvalue().lower().replace("-", " "))
    return "--recovery-key", tmp_path / "key.txt"


def test_a_restored_installation_holds_the_same_rows_files_and_keys(backup, with_key, tmp_path):
    home = tmp_path / "restored"
    assert (restored := in_home(home, "restore", backup, *with_key)).returncode == 0, restored.stderr
    assert in_home(home, "backup", tmp_path / "again.zip").returncode == 0
    assert comparable(tmp_path / "again.zip") == comparable(backup)
    assert [path.stat().st_mode & 0o077 for path in (backup, home / "secrets" / "vault_key")] == [0, 0]
    with pytest.raises(sqlite3.IntegrityError):
        rows(home, "DELETE FROM certification_auditentry")
    again = in_home(home, "restore", backup)
    assert (again.returncode, "has data already" in again.stderr) == (2, True)


def comparable(archive):
    """Engines differ in how they order text keys and an object's members."""
    found = contents(archive)
    del found["backup.json"]
    opener = cipher(recovery.derive(recovery.current()))
    found["keys.fernet"] = json.loads(opener.decrypt(found["keys.fernet"]))
    del found["tables/auth_permission"], found["tables/django_content_type"]  # Each migration fills them anew.
    for name in [name for name in found if name.startswith("tables/")]:
        lines = re.sub(b'"(gAAAAA[^"]+)"', lambda token: opener.decrypt(token[1]).strip(), found[name]).splitlines()
        found[name] = sorted(json.dumps(json.loads(line), sort_keys=True) for line in lines)
    assert len(found["tables/records_record"]) == 2
    return found


def test_a_doubtful_archive_is_refused_before_anything_is_written(backup, with_key, tmp_path):
    def refusal(archive, **variables):
        finished = in_home(tmp_path / "empty", "restore", archive, *with_key, **variables)
        assert finished.returncode == 2
        return finished.stderr

    report = f"files/{Record.objects.get().report_sha256}"
    later = json.dumps(json.loads(contents(backup)["backup.json"]) | {"migrations": [["routeb", "0999_later"]]})
    (tmp_path / "cut.zip").write_bytes(backup.read_bytes()[:-100])
    assert "is damaged" in refusal(tmp_path / "cut.zip")
    assert f"{report} does not match" in refusal(rewritten(backup, {report: b"other"}))
    assert "later release" in refusal(rewritten(backup, {"backup.json": later}))
    assert "not the backup's key" in refusal(backup, GRIDCERT_VAULT_KEY="another")
    with_key[1].write_text(recovery.as_shown("A" * 32))
    assert "not this backup's recovery key" in refusal(backup)
    assert rows(tmp_path / "empty", "SELECT name FROM sqlite_master") == []
    assert list((tmp_path / "empty" / "files").iterdir()) == []


def test_a_backup_holds_nothing_that_signs_or_signs_in(cast, transactional_db, tmp_path):
    session, _authority = client_of(cast.manager).session.session_key, authority_pem()
    call_command("backup", tmp_path / "backup.zip", stdout=(said := io.StringIO()))
    everything = b"".join(contents(tmp_path / "backup.zip").values())
    secrets = (settings.VAULT_KEY, settings.SECRET_KEY, recovery.derive(recovery.current()), session, "PRIVATE KEY")
    assert [secret for secret in secrets if secret.encode() in everything] == []
    assert "Nobody has confirmed" in said.getvalue()


def test_the_keys_of_an_earlier_backup_open_nothing_in_a_later_one(cast, backup, tmp_path):
    earlier = recovery.derive(recovery.current())
    vault_key = json.loads(cipher(earlier).decrypt(contents(backup)["keys.fernet"]))["secrets/vault_key"]
    Authenticator.objects.create(user=cast.manager.user, type="totp", data={"secret": seal(b"secret")})
    recovery.replace(recovery.fingerprint(earlier), actor=cast.manager)
    call_command("backup", tmp_path / "later.zip", stdout=io.StringIO())

    everything = b"\n".join(contents(tmp_path / "later.zip").values())
    tokens = re.findall(rb"gAAAAA[\w=-]{90,}", everything)
    assert len(tokens) >= 5  # The keys, two salts, the signing key and the authenticator.
    for key, token in product((earlier, vault_key, recovery.derive(RecoveryKey())), tokens):
        with pytest.raises(InvalidToken):
            cipher(key).decrypt(token)
    assert recovery.current().salt.encode() not in everything


def test_a_backup_names_evidence_that_the_store_has_lost_and_fails(backup, tmp_path):
    lost, complaints = stored(Path(settings.GRIDCERT_HOME), Record.objects.get().bundle_sha256), io.StringIO()
    kept = lost.rename(tmp_path / "kept")
    try:
        with pytest.raises(SystemExit, match="1"):
            call_command("backup", tmp_path / "later.zip", stdout=io.StringIO(), stderr=complaints)
        assert lost.name in lost_files(rechecked=9)
    finally:
        kept.rename(lost)
    assert f"{lost.name} is missing" in complaints.getvalue()
    assert "tables/records_record" in contents(tmp_path / "later.zip")


def test_a_backup_misses_a_replaced_file_that_only_the_audit_trail_names(cast, transactional_db, tmp_path):
    replaced, complaints = store(b"the first reports").sha256, io.StringIO()
    audit(cast.lab, "routeb.memorandum_requested", actor=cast.staff, sha256=replaced)
    stored(Path(settings.GRIDCERT_HOME), replaced).unlink()
    with pytest.raises(SystemExit, match="1"):
        call_command("backup", tmp_path / "backup.zip", stdout=io.StringIO(), stderr=complaints)
    assert f"{replaced} is missing" in complaints.getvalue()


def test_without_the_recovery_key_all_records_come_back_and_the_rest_is_named(cast, transactional_db, tmp_path):
    record, order = sign(cast, counted(cast, 3)), prepared(cast).order
    charger_of(order, "official")
    box = open_drop_box(order, "tests")
    invite(cast.lab, email="new@example.test", role=Role.STAFF, actor=cast.manager)
    Authenticator.objects.create(user=cast.manager.user, type="totp", data={"secret": seal(b"secret")})
    call_command("backup", tmp_path / "backup.zip", stdout=io.StringIO())

    restored = in_home(home := tmp_path / "restored", "restore", tmp_path / "backup.zip")
    assert restored.returncode == 0, restored.stderr
    named = ("Example Lab must generate", box.username, f"official charger of work order {order}", "manager@example")
    assert [words for words in (*named, "invitations", "/ca.pem") if words not in restored.stdout] == []
    assert rows(home, "SELECT number FROM records_record") == [(record.number,)]
    for name, content in contents(tmp_path / "backup.zip").items():
        assert not name.startswith("files/") or stored(home, name[6:]).read_bytes() == content
    vault = cipher((home / "secrets" / "vault_key").read_text())
    sealed = "SELECT sealed_password FROM inbox_dropbox UNION SELECT sealed_secret FROM ocpp_gateway_charger"
    assert len([vault.decrypt(each) for (each,) in rows(home, sealed)]) == 3
    assert rows(home, "SELECT id FROM mfa_authenticator UNION SELECT id FROM certification_mail") == []


def test_a_backup_replaces_no_file_and_names_one_that_has_rotted(transactional_db, tmp_path):
    (tmp_path / "taken.zip").write_text("mine")
    with pytest.raises(UnusableInput, match="exists already"):
        call_command("backup", tmp_path / "taken.zip")
    with pytest.raises(UnusableInput, match="absent is missing"):
        call_command("backup", tmp_path / "absent" / "new.zip")
    rotten, complaints = stored(Path(settings.GRIDCERT_HOME), store(b"evidence that rots").sha256), io.StringIO()
    rotten.write_bytes(b"rot")
    try:
        with pytest.raises(SystemExit, match="1"):
            call_command("backup", tmp_path, stdout=io.StringIO(), stderr=complaints)
    finally:
        rotten.unlink()
    assert rotten.name in complaints.getvalue()
    assert len(list(tmp_path.glob("gridcert-*.zip"))) == 1


@pytest.mark.acceptance
def test_a_backup_taken_under_load_holds_all_that_was_confirmed_and_verifies(cast, start_services, with_key, tmp_path):
    start_services()
    with Workload(cast) as lab:
        lab.add_clients(2)
        lab.add_bench("pea-volta", ["PEA-05", "PEA-06", "PEA-07"])
        for _each in range(3):
            lab.approve_a_report()
        lab.await_rest()
        lab.await_service()
        lab.start_runs()
        lab.approve_a_report()
        frames = Counter(frame for talker in lab.talkers for frame in list(talker.confirmed))
        files = {path: content for client in lab.uploaders for path, content in dict(client.confirmed).items()}
        assert (made := gridcert("backup", tmp_path / "backup.zip")).returncode == 0, made.stderr
        assert [client.refusals for client in lab.uploaders] == [[], []]
        lab.await_rest()

    home = tmp_path / "restored"
    assert in_home(home, "prepare").returncode == 0  # As after a first start, which made other keys.
    assert (restored := in_home(home, "restore", tmp_path / "backup.zip", *with_key)).returncode == 0, restored.stderr
    assert in_home(home, "check_audit_trail").returncode == 0
    journal = Counter(bytes(data).decode() for (data,) in rows(home, "SELECT data FROM ocpp_gateway_journalentry"))
    assert frames
    assert not frames - journal
    uploads = {
        path: stored(home, hash).read_bytes() for path, hash in rows(home, "SELECT path, sha256 FROM inbox_upload")
    }
    assert files
    assert files.items() <= uploads.items()
    (tmp_path / "lab.pem").write_text(Record.objects.first().key.certificate)
    bundles = rows(home, "SELECT bundle_sha256 FROM records_record")
    assert len(bundles) >= 3
    for (sha256,) in bundles:
        verified = gridcert("verify", stored(home, sha256), "--trust", tmp_path / "lab.pem", "--json")
        assert json.loads(verified.stdout)["reproduced"], verified.stdout
