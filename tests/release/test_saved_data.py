"""What each release stored opens whole in this one."""

import json
import zipfile

import pytest

from certification.operations.backup import restoring
from portal.schemes import SCHEMES
from portal.verify import main as verify
from tests.release import releases
from tests.release.releases import RELEASES, facts_of, replies_of

VERDICTS = {"pea-volta": "fail", "wallbox": "pass", "ocpp16": "pass", "route-b": "pass"}  # Of a release's bundles.


def plans_of(release):
    return [plan for plan in VERDICTS if (release / f"{plan}.zip").exists()]


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def upgraded(release, tmp_path_factory):
    return releases.opened(release, releases.INSTALLATION, tmp_path_factory.mktemp("home"))


def losses(then, now, place=""):
    """Where a reply lacks something that it had, or gives another value. New keys are no loss."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [each for key in then for each in losses(then[key], now.get(key, ...), f"{place}.{key}")]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [each for at, pair in enumerate(zip(then, now, strict=True)) for each in losses(*pair, f"{place}[{at}]")]
    return [] if then == now else [place]


def assert_whole(release, found):
    assert losses(replies_of(release), found["replies"]) == []
    assert found["faults"] == found["removable"] == []
    known = facts_of(release)["secrets"]
    assert {known["charger_key"], known["ftp_password"].encode().hex()} <= set(found["secrets"])


def test_this_version_has_saved_its_own_unless_it_is_unreleased():
    saved = {path.name for path in (releases.FOLDER / releases.VERSION).glob("*.zip")}
    due = set() if ".dev" in releases.VERSION else {f"{plan}.zip" for plan in SCHEMES}
    assert (bool(saved), saved >= due) == (bool(due), True), "run: python -m tests.release.save --release"


def test_a_lost_key_item_or_value_is_noticed():
    then = {"a": 1, "b": [1, 2], "c": {"d": None}, "e": [{"f": 1}]}
    assert losses(then, {"a": 2, "b": [1], "c": {}, "e": [{"f": 1, "new": 2}]}) == [".a", ".b", ".c.d"]


def test_the_api_gives_old_tokens_the_same_orders_journals_uploads_scores_and_records(release, upgraded):
    assert_whole(release, upgraded)
    replies = {path: reply for each in upgraded["replies"].values() for path, reply in each.items()}
    for ending, least in {"/trace": 20, "/results": 1, "/uploads?limit=200": 5, "/history": 2}.items():
        found = [reply for path, reply in replies.items() if path.endswith(ending)]
        assert min(len(each) if isinstance(each, list) else each["count"] for each in found) >= least, ending
    assert {reply["is_final"] for path, reply in replies.items() if path.endswith("/score")} == {True, False}


def test_people_sign_in_and_every_kind_of_page_opens(upgraded):
    for_chargers = {"order", "order_history", "records:record", "records:report", "chargers:run", "chargers:live"}
    for_meters = {"routeb:campaign", "routeb:week", "routeb:upload", "routeb:memorandum"}
    pages = upgraded["pages"]
    assert (for_chargers | for_meters | {"chargers:attempt", "settings_history"}) - set(pages["manager"]) == set()
    assert {"order", "records:record", "routeb:week"} - set(pages["vendor"]) == set()


def test_the_links_in_calendars_and_printed_reports_still_answer(release, upgraded):
    assert upgraded["links"] == [200] * (1 + len(plans_of(release)))


def test_the_audit_trails_are_intact_and_the_records_match_the_portals_evidence(release, upgraded):
    assert [(lab["intact"], lab["findings"]) for lab in upgraded["trails"]] == [(True, []), (True, [])]
    assert upgraded["rechecks"].keys() == set(plans_of(release))
    for recheck in upgraded["rechecks"].values():
        assert (recheck["authentic"], recheck["findings"]) == (True, "")
        assert recheck["reproduced"] is not False


def test_a_week_that_was_under_way_is_scored_after_the_upgrade(upgraded):
    assert upgraded["open_week"] == [0, 1]


def test_the_backup_is_whole_and_of_a_format_and_migrations_that_this_version_knows(release):
    with zipfile.ZipFile(release / releases.BACKUP) as archive:
        assert len(restoring._checked(archive, lambda name: None)["sha256"]) > 100


@pytest.mark.acceptance
def test_the_backup_restores(release, tmp_path):
    assert_whole(release, releases.opened(release, releases.BACKUP, tmp_path))


@pytest.mark.parametrize(("saved", "plan"), [(each.name, plan) for each in RELEASES for plan in plans_of(each)])
def test_a_bundle_verifies_long_after_its_certificate_has_expired(saved, plan, capsys):
    release = releases.FOLDER / saved
    with releases.years_later(facts_of(release), 20):
        verify([str(release / f"{plan}.zip"), "--trust", str(release / releases.CERTIFICATES), "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (found["authentic"], found["problems"], found["verdict"]) == (True, [], VERDICTS[plan])
    assert found["differences"] == []
    # Only a bundle without a judge may be left undecided, and today's rules must still be able to read its evidence.
    if found["reproduced"] is not True:
        assert (found["reproduced"], found["cannot_judge"]["code"]) == (None, "judge-absent")
        assert found["judged"]["plan_version"] != found["record"]["plan_version"]


def test_nothing_saved_names_a_machines_folders(release):
    assert releases.files_holding(release, "/tmp/", "/home/", "/Users/", "site-packages") == []
    assert f"{releases.INSTALLATION}/gridcert.sqlite3" in releases.files_holding(release, "vendor@example.test")
