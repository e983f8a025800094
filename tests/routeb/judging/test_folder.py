import io
import json
import os
from dataclasses import replace
from decimal import Decimal

import pytest

from routeb.judging.captures.reader import read_capture
from routeb.judging.findings import UnusableFile
from routeb.judging.folder.reader import read_week
from routeb.judging.folder.week_json import read_policy, read_terms
from routeb.judging.folder.writer import week_files
from routeb.judging.score import score_week
from routeb.judging.terms import Policy, WeekTerms
from tests.fuzz import routeb_readers
from tests.routeb.judging.test_captures import BY_MAC, REPLY_FRAME, SENT_FRAME, written
from tests.routeb.judging.weeks import CUT, METER, MONDAY, TAIPEI, at, excluded, full_reference, row, week, write_week

LEAST = {"monday": "2026-03-02", "meters": [METER]}
ARRIVALS = "path;received_at\nday/a.csv;2026-03-02T13:15:00+08:00\n"


def folder_with(path, changes=None):
    files = {
        "week.json": json.dumps(LEAST),
        "arrivals.csv": ARRIVALS,
        "reference.csv": full_reference(),
        "uploads/day/a.csv": row("Mon 12:20"),
    }
    for name, text in (files | (changes or {})).items():
        if text is not None:
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(text.encode())
    return path


def on_time(path):
    return score_week(read_week(path).week).dump()["int_han_1"]["meters"][METER]["on_time"]


@pytest.mark.parametrize(
    "arrivals",
    [
        ARRIVALS,
        "\ufeffReceived at,Path\r\n2026-03-02T05:15:00Z,uploads\\day\\a.csv\r\n\r\n",
        "day/a.csv;2026/3/2 13:15:00\n",
        ARRIVALS * 2,
        'path;received_at;name\n"day/a.csv";1772428500;x.csv\n.DS_Store;1772428500\n',
    ],
)
def test_arrivals_are_read_however_they_are_saved(arrivals, tmp_path):
    (upload,) = read_week(folder_with(tmp_path, {"arrivals.csv": arrivals})).week.uploads
    assert (upload.path, upload.arrived) == ("day/a.csv", at("Mon 13:15"))


def test_what_an_operating_system_leaves_behind_is_ignored(tmp_path):
    litter = ["uploads/.DS_Store", "uploads/day/._a.csv", "uploads/__MACOSX/day/x", "captures/Thumbs.db"]
    assert on_time(folder_with(tmp_path, dict.fromkeys(litter, "litter"))) == 1


@pytest.mark.parametrize(("changed", "expected"), [("Mon 13:15:00", 1), ("Mon 13:15:01", 0)])
def test_without_arrivals_modification_times_are_used_and_that_is_said(changed, expected, tmp_path):
    folder_with(tmp_path, {"arrivals.csv": None})
    os.utime(tmp_path / "uploads/day/a.csv", (0, at(changed).timestamp()))
    assert on_time(tmp_path) == expected
    assert "modification times" in str(read_week(tmp_path).notes[0])


@pytest.mark.parametrize(("off", "noted"), [("12:59:59", 1), ("13:00", 0), ("14:59:59", 0), ("15:00", 1)])
def test_a_power_cut_outside_friday_afternoon_is_judged_with_a_note(off, noted, tmp_path):
    terms = LEAST | {"outage": {"off": f"2026-03-06T{off}", "on": "2026-03-06T15:10"}}
    notes = read_week(folder_with(tmp_path, {"week.json": json.dumps(terms)})).notes
    assert ["from 13:00 to 15:00" in str(note) for note in notes] == [True] * noted


def test_a_failed_read_in_the_reference_costs_that_row_alone_and_is_named(tmp_path):
    failed = f"20260302_12:07;{METER};;;\n20260302_12:08;{METER};N/A;N/A;N/A\n"
    assert on_time(folder_with(tmp_path, {"reference.csv": "\n" + failed + full_reference()})) == 1
    assert "lack a value are left out: 2, the first on line 2" in str(read_week(tmp_path).notes[-1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"week.json": None}, "it has no week.json"),
        ({"week.json": '{\n"monday": }'}, "week.json, line 2: This is not valid JSON"),
        ({"week.json": '{"meters": [], "meters": []}'}, "at meters: The key is given twice"),
        ({"uploads/day/b.csv": ""}, "uploads/day/b.csv: arrivals.csv does not list"),
        ({"uploads/day/a.csv": None}, "arrivals.csv, line 2: “day/a.csv” is listed, but"),
        ({"arrivals.csv": ARRIVALS + "../week.json;2026-03-02T13:15:00Z"}, "line 3: “../week.json” is listed, but"),
        ({"arrivals.csv": ARRIVALS + "day/a.csv;2026-03-02T13:15:00Z"}, "line 3: “day/a.csv” is also on line 2"),
        ({"arrivals.csv": "path;received_at\nday/a.csv;03/02/2026 13:15"}, "line 2: .* year first"),
        ({"captures/notes.txt": "Captured on eth0"}, "captures/notes.txt, line 1"),
    ],
)
def test_a_folder_that_cannot_be_scored_is_refused_with_file_place_and_cause(changes, message, tmp_path):
    with pytest.raises(UnusableFile, match=message):
        read_week(folder_with(tmp_path, changes))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"monday": "2026-03-03"}, "at monday: 2026-03-03 is not a Monday"),
        ({"monday": None}, "at monday: Expected a date"),
        ({"timezone": "Taiwan/Taipei"}, "at timezone"),
        ({"meters": []}, "at meters"),
        ({"meters": ["1", "1"]}, "listed twice"),
        ({"han_client": ["192.168.001.001"]}, "at han_client: Expected a MAC, IP or"),
        ({"inbox": ["02:00:00:00:00:01"]}, "at inbox: Expected an IP address"),
        ({"outage": {"off": "2026-03-06T13:00"}}, "at outage.on"),
        ({"exclusions": [{"from": "2026-03-03T13:00", "to": "2026-03-03T12:00"}]}, r"exclusions\[0\]: The period ends"),
        ({"exclusion": []}, "Did you mean exclusions"),
        ({"tolerances": {METER: "-1"}}, "at tolerances.007"),
        ({"policy": {"late_rows": "ignore"}}, "at policy.late_rows"),
        ({"policy": {"pass_percent": 101}}, "at policy.pass_percent"),
        ({"policy": {"lateRows": "miss"}}, "Did you mean late_rows"),
    ],
)
def test_a_fault_in_the_terms_names_its_key(change, message):
    with pytest.raises(UnusableFile, match=f"^week.json: .*{message}"):
        read_terms(LEAST | change)


def test_absent_keys_take_their_defaults_and_unknown_ones_are_noted():
    notes = []
    assert read_terms(LEAST | {"comment": "hello"}, notes) == WeekTerms(MONDAY, (METER,))
    assert [note.values["key"] for note in notes] == ["comment"]


@pytest.mark.parametrize("written", [90, "90", Decimal("90.0")])
def test_a_setting_is_read_however_its_number_is_written(written):
    assert read_policy({"pass_percent": written}) == Policy(pass_percent=90)


def test_an_exclusion_of_a_meter_that_left_the_bench_excludes_nobody():
    exclusions = [{"from": "2026-03-03T13:00", "to": "2026-03-03T14:00", "meters": ["gone"]}]
    assert read_terms(LEAST | {"exclusions": exclusions}).exclusions_of(METER) == ()


def exported_week():
    contents = {"0.csv": row("Mon 12:20", "1002.0000000001") + "junk", "1.csv": row("Mon 12:21"), "2.csv": ""}
    terms = {
        "outage": CUT,
        "exclusions": (excluded("Tue 09:00", "Tue 10:00", METER),),
        "tolerances": {METER: Decimal("0.1")},
        "policy": Policy(late_rows="miss", packet_limit=1),
        "as_of": at("Fri 16:00"),
    }
    made = week(*zip(["Mon 13:00:00.25", "Mon 13:00", "Sat 09:00"], contents.values(), strict=True), **terms)
    made.uploads[0].name = '=cmd|"x";\n台電/a.csv'
    pcap = written([(0.9, SENT_FRAME), (1.1, SENT_FRAME), (2, REPLY_FRAME), (3, REPLY_FRAME)])[:-1]
    capture = read_capture(io.BytesIO(pcap), "../bench 1.pcap", BY_MAC, TAIPEI)
    return replace(made, captures=[capture, capture]), lambda upload: contents[upload.path].encode()


def test_a_written_week_reads_back_the_same_and_writes_the_same_bytes_again(tmp_path):
    original, content_of = exported_week()
    write_week(tmp_path, original, content_of)
    again = read_week(tmp_path)
    assert again.week.terms == original.terms
    assert score_week(again.week).dump() == score_week(original).dump()
    assert score_week(again.week).reading_packets.sliding_peak == 2
    assert list(week_files(again.week, again.content_of)) == list(week_files(original, content_of))


def test_an_export_has_counts_with_the_originals_hash_and_no_formula():
    original, content_of = exported_week()
    files = dict(week_files(original, content_of))
    assert files["captures/001_bench_1.csv"] == b"time;count\n1772424000;1\n1772424001;1\n"
    assert json.loads(files["week.json"])["captures"]["001_bench_1.csv"]["sha256"] == original.captures[0].sha256
    assert b"=" not in files["arrivals.csv"]


def test_the_writer_refuses_a_path_that_leaves_the_folder(tmp_path):
    original, content_of = exported_week()
    original.uploads[0].path = "../../a.csv"
    with pytest.raises(ValueError, match="unsafe"):
        write_week(tmp_path, original, content_of)


def test_the_fuzzers_seeds_are_all_readable():
    seeds = routeb_readers.SEEDS
    assert [reader(seed) for reader in seeds for seed in seeds[reader]] == [None] * len(routeb_readers.seed_inputs())
