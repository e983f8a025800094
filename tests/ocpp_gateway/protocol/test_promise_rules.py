"""Uploads and updates that a charger takes on."""

from datetime import timedelta

import pytest

from ocpp_gateway.protocol.catalogue import Severity
from ocpp_gateway.protocol.inspector import inspect
from ocpp_gateway.protocol.trace import read_trace
from tests.ocpp_gateway.protocol.conversation import Conversation
from tests.support.outside import outside_sample

PLACE = "ftp://lab.example/"
DIAGNOSTICS, FIRMWARE = "DiagnosticsStatusNotification", "FirmwareStatusNotification"


@pytest.fixture
def talk():
    return Conversation().booted()


def idle(talk, minutes):
    for _beat in range(minutes // 5):
        talk.wait(300)
        talk.call("Heartbeat")
    return talk.rules()


def ask_for_diagnostics(talk, **more):
    talk.reply(talk.command("GetDiagnostics", location=PLACE, **more), fileName="a.log")


def ask_for_update(talk, hours=0):
    talk.reply(talk.command("UpdateFirmware", location=PLACE, retrieveDate=talk.now + timedelta(hours=hours)))


@pytest.mark.parametrize(
    ("ask", "report", "statuses", "rules"),
    [
        (ask_for_diagnostics, DIAGNOSTICS, "", ["diagnostics-not-reported"]),
        (ask_for_diagnostics, DIAGNOSTICS, "Uploading", ["outcome-not-reported"]),
        (ask_for_diagnostics, DIAGNOSTICS, "Uploading Uploaded", []),
        (ask_for_diagnostics, DIAGNOSTICS, "UploadFailed", []),
        (ask_for_update, FIRMWARE, "", ["firmware-not-reported"]),
        (ask_for_update, FIRMWARE, "Downloading Downloaded Installing", ["outcome-not-reported"]),
        (ask_for_update, FIRMWARE, "Downloading DownloadFailed", []),
        (ask_for_update, FIRMWARE, "Downloading Downloaded Installing Installed", []),
    ],
)
def test_what_is_taken_on_is_reported_to_its_end(talk, ask, report, statuses, rules):
    ask(talk)
    for status in statuses.split():
        talk.call(report, status=status)
    assert idle(talk, 60) == rules


def test_a_security_log_is_owed_too(talk):
    asked = talk.command("GetLog", logType="SecurityLog", requestId=1, log={"remoteLocation": PLACE})
    talk.reply(asked, status="Accepted", filename="a.log")
    assert idle(talk, 15) == ["diagnostics-not-reported"]


def test_nothing_is_owed_without_a_file_or_once_the_report_has_overtaken_the_answer(talk):
    talk.reply(talk.command("GetDiagnostics", location=PLACE))
    assert idle(talk, 60) == []
    asked = talk.command("GetDiagnostics", location=PLACE)
    talk.call(DIAGNOSTICS, status="Uploaded")
    talk.reply(asked, fileName="a.log")
    assert idle(talk, 60) == []


def test_retries_are_waited_for_and_a_lost_link_may_have_lost_the_report(talk):
    ask_for_diagnostics(talk, retries=3, retryInterval=1200)
    assert idle(talk, 60) == []
    talk.reconnect()
    assert idle(talk, 120) == []


def test_an_update_may_wait_for_its_date_and_for_the_end_of_charging(talk):
    ask_for_update(talk, hours=2)
    assert idle(talk, 120) == []
    transaction = talk.start()
    assert idle(talk, 120) == []
    talk.stop(transaction)
    assert idle(talk, 15) == ["firmware-not-reported"]


def test_an_update_still_owes_its_outcome_after_the_restart(talk):
    ask_for_update(talk)
    talk.call(FIRMWARE, status="Installing")
    assert idle(talk.booted(), 60) == ["outcome-not-reported"]


def test_a_recording_of_forgotten_diagnostics():
    findings = inspect(read_trace(outside_sample("field/bad-diagnostics-never-reported.jsonl")))
    assert [(each.rule, each.severity) for each in findings] == [("diagnostics-not-reported", Severity.ERROR)]
