"""What the command and the page make of a log."""

import json
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from certification.console import UnusableInput
from ocpp_gateway.cli.ocpp_lint import main
from ocpp_gateway.live import story
from ocpp_gateway.logs.export import FORMATS
from ocpp_gateway.protocol.trace import read_trace, trace_line
from tests.ocpp_gateway.logs import shapes
from tests.ocpp_gateway.logs.exchanges import faulty, session
from tests.ocpp_gateway.logs.shapes import Linted, frames_of, lines
from tests.support.cast import client_of
from tests.support.command import gridcert

KEY, PASSWORD = "00112233445566778899aabbccddeeff", "a-long-password"


@pytest.fixture
def save(tmp_path):
    def save(log):
        (tmp_path / "charger.log").write_text("\n".join(log))
        return str(tmp_path / "charger.log")

    return save


def with_secrets():
    talk = faulty()
    talk.reply(talk.command("ChangeConfiguration", key="AuthorizationKey", value=KEY), status=KEY)
    talk.reply(talk.command("GetDiagnostics", location=f"ftp://user:{PASSWORD}@127.0.0.1/"))
    talk.call("Heartbeat", **{"<script>alert(1)</script>": 1})
    return talk.entries


def test_json_names_each_charger_and_what_was_left_out(save, capsys):
    log = [*lines(shapes.evcc, session().entries, "A"), *lines(shapes.evcc, faulty().entries, "B"), 'recv B: [2,"x']
    assert main([save(log), "--json"]) == 1
    printed = json.loads(capsys.readouterr().out)
    assert [(each["id"], each["clock"]) for each in printed["chargers"]] == [("A", "local"), ("B", "local")]
    assert "timestamp-in-future" in printed["chargers"][0]["rules_left_out"]
    assert printed["left_out"] == [{"reason": "damaged", "count": 1, "lines": [len(log)]}]
    assert {each["charger"] for each in printed["findings"]} == {"B"}
    assert '"Plugged"' in log[printed["findings"][0]["line"] - 1]
    assert main([save(log), "--charger", "A"]) == 0
    assert re.search(r"(?s)no zone.*\nA, \d+ frames: 0 errors", capsys.readouterr().out)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("shape", [shapes.steve, shapes.microocpp, shapes.everest])
def test_an_export_has_no_secrets_and_is_judged_as_its_log_was(save, tmp_path, format, shape):
    log = lines(shape, with_secrets())
    log[22] = log[22][:-30]
    main([save([*log, f"db password={PASSWORD}"]), "--export", str(tmp_path / "out"), "--export-format", format])
    written = (tmp_path / "out").read_bytes()
    assert [secret for secret in (KEY, PASSWORD) if secret.encode() in written] == []
    # All but the status that repeats the key, which is now masked.
    assert Linted(written).rules == [each.rule for each in Linted(log).findings if KEY not in str(each.message)]
    assert len(Linted(written).frames) == len(Linted(log).frames)
    if format == "trace":
        assert len(list(read_trace(tmp_path / "out"))) == len(Linted(log).frames)


def test_our_trace_is_exported_with_its_events_or_as_open_ocpp_trace(save, tmp_path):
    entries, out = session().entries, tmp_path / "out"
    trace = save([trace_line(entry).decode().strip() for entry in entries])
    main([trace, "--export", str(out)])
    assert list(read_trace(out)) == entries
    main([trace, "--export", str(out), "--export-format", "open-ocpp-trace"])
    first, *rest = map(json.loads, out.read_text().splitlines())
    assert len(rest) + 1 == len(frames_of(entries))
    assert (first["direction"], first["messageType"]) == ("cp-to-csms", "CALL")
    assert json.loads(first["raw"]) == [2, first["messageId"], first["action"], first["payload"]]


def test_a_refused_export_overwrites_nothing(save, tmp_path):
    log, out = (
        save(lines(shapes.evcc, session().entries, "A") + lines(shapes.evcc, session().entries, "B")),
        tmp_path / "o",
    )
    out.write_text("earlier")
    for target, cause in ((out, "several chargers"), (log, "a file of its own"), (tmp_path / "no" / "o", "No such")):
        with pytest.raises(UnusableInput, match=cause):
            main([log, "--export", str(target)])
    assert out.read_text() == "earlier"


def test_the_page_is_one_file_with_each_finding_on_its_frame(save, tmp_path):
    done = gridcert("ocpp_lint", save(lines(shapes.steve, with_secrets())), "--html", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text()
    assert (done.returncode, done.stderr) == (1, "")
    assert not re.search(rf'<script|<link|src=|url\(|href="[^#]|{KEY}|{PASSWORD}', page)
    rows = page.split('<li id="')[1:]
    assert [int(re.search(r"<span>(\d+)", row)[1]) for row in rows] == list(
        range(1, len(frames_of(with_secrets())) + 1)
    )
    (unanswered,) = (row for row in rows if "call-unanswered" in row)
    assert "<strong>ClearCache</strong>" in unanswered
    assert f'href="#{unanswered.partition(chr(34))[0]}"' in page


def test_a_long_story_keeps_its_ends_and_what_led_to_a_finding(monkeypatch):
    monkeypatch.setattr(story, "OPENING_ROWS", 4)
    monkeypatch.setattr(story, "CLOSING_ROWS", 6)
    talk = session()
    talk.status("Plugged")
    for _ in range(20):
        talk.call("Heartbeat")
    told, count = story.Story(), len(frames_of(talk.entries))
    for number, entry in enumerate(frames_of(talk.entries), 1):
        told.add(entry, [each for each in talk.findings if each.position == entry.position], number=number, time="")
    found = count - 41
    assert [row.number for row in told.rows] == [1, 2, 3, 4, *range(found - 4, found + 1), *range(count - 5, count + 1)]
    assert sum(1 + row.skipped_before for row in told.rows) == count


def test_a_vendor_pastes_or_uploads_a_log(cast):
    client, text = client_of(cast.vendor), "\r\n".join(["boot\0", *lines(shapes.home_assistant, with_secrets())])
    for sent in ({"text": text}, {"file": SimpleUploadedFile("<i>.log", text.encode("utf-16"))}):
        page = client.post(reverse("chargers:check_log"), sent).text
        assert ("value-not-allowed" in page, "no zone" in page, "house-" in page) == (True, True, False)
        assert not re.search("<script>|<i>", page)
    assert "house-boot-field" in client.post(reverse("chargers:check_log"), {"text": text, "house_rules": "on"}).text


@pytest.mark.parametrize(("text", "said"), [(" ", "Paste a log, or choose"), ("only words", "no OCPP frame")])
def test_the_page_says_why_it_has_nothing_to_judge_and_keeps_the_text(cast, text, said):
    page = client_of(cast.vendor).post(reverse("chargers:check_log"), {"text": text}).text
    assert (said in page, f"{text}</textarea>" in page) == (True, True)
