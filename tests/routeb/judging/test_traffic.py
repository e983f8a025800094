"""Several captures as one: seconds that they share, and the time that they cover."""

import pytest

from routeb.judging.folder.reader import read_week
from routeb.judging.score import score_week
from tests.routeb.judging.test_captures import BY_IP, MAC, NOON, SENT_FRAME, ethernet, read, written
from tests.routeb.judging.test_counting import on_interfaces, option, request, statistics
from tests.routeb.judging.test_packet_rate import after_cut, reading
from tests.routeb.judging.weeks import CUT, a_packet_each_hour, at, excluded, rows, stamps, week, write_week

A_STRANGERS = bytes(60)
BURST = [600 + number / 20 for number in range(16)]


def since_noon(when):
    return at(when).timestamp() - NOON


def pcap(*times, others=()):
    return read(written(sorted([*((time, SENT_FRAME) for time in times), *((time, A_STRANGERS) for time in others)])))


def flags_of(*uploads, **terms):
    return {(flag.test, flag.id) for flag in score_week(week(*uploads, **terms)).flags if flag.meter is None}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        pytest.param([[0, *BURST[:8]], [*BURST[8:], 700]], ("fail", 16), id="adjoining"),
        pytest.param([BURST[11:], BURST[:5], BURST[5:11]], ("fail", 16), id="three in one second"),
        pytest.param([BURST[:5], BURST[:5], BURST[5:10], BURST[5:10]], ("pass", 10), id="each file twice"),
        pytest.param([BURST[:5], BURST[5:10], [0, *BURST[:10], 700]], ("pass", 10), id="parts and the whole"),
        pytest.param([[0, *BURST[:8]], [*BURST[:8], 700]], ("pass", 8), id="overlapping in one second"),
        pytest.param([[0, *BURST[:8]], [*BURST[7:15], 700]], ("incomplete", 8), id="one instant in both"),
    ],
)
def test_a_second_adds_up_across_files_that_adjoin_and_not_across_copies(files, expected):
    assert reading(a_packet_each_hour(), *(pcap(*times) for times in files)) == expected


@pytest.mark.parametrize(("count", "verdict"), [(5, "pass"), (8, "incomplete")])
def test_counts_that_share_a_second_cannot_pass_if_their_sum_would_fail(count, verdict):
    files = {"Tue 08:00": 1, "Tue 09:00": count}, {"Tue 09:00": count, "Tue 10:00": 1}
    score = score_week(week(captures=[a_packet_each_hour(), *files]))
    assert (score.reading_packets.verdict, score.reading_packets.peak) == (verdict, count)
    assert ("share the second 2026-03-03T09:00:00" in str(score.outcomes[0].checks[-1].notes[-1])) == (count == 8)
    assert reading(a_packet_each_hour(), *files, exclusions=(excluded("Tue 09:00", "Tue 09:01"),))[0] == "pass"


def test_a_minutes_capture_in_each_hour_covers_none():
    files = [{when: 1, when.replace(second=59): 1} for when in stamps("Mon 12:30", 96, 60)]
    assert score_week(week(captures=files)).reading_packets.covered == 0


def test_hourly_files_cover_a_client_that_speaks_every_five_minutes():
    files = [dict.fromkeys(stamps(when, 12, 5), 1) for when in stamps("Mon 12:02", 96, 60)]
    assert score_week(week(captures=files)).reading_packets.covered == 96


@pytest.mark.parametrize(
    ("packets", "verdict"),
    [
        (stamps("Fri 13:06", 2), "incomplete"),
        (stamps("Fri 13:06", 96), "incomplete"),
        (stamps("Fri 13:06", 97), "pass"),
        (stamps("Fri 13:20", 105), "incomplete"),
        (stamps("Fri 13:06", 3, 60), "pass"),
        (stamps("Fri 13:06", 2, 118), "incomplete"),
    ],
)
def test_the_capture_must_run_on_after_the_cut(packets, verdict):
    assert after_cut(dict.fromkeys(packets, 1))[0] == verdict


def test_the_capture_must_run_for_as_long_as_the_client_reads():
    made = week(("Fri 15:05", rows("Fri 13:06", 119)), captures=[dict.fromkeys(stamps("Fri 13:06", 97), 1)], outage=CUT)
    score = score_week(made).cut_packets
    assert (score.verdict, score.covered, score.needed) == ("incomplete", 100, 114)


@pytest.mark.parametrize(("spoke_at", "verdict"), [("Fri 13:06", "pass"), ("Fri 13:04", "incomplete")])
def test_others_packets_show_that_the_sniffer_ran_while_the_client_was_quiet(spoke_at, verdict):
    assert after_cut(pcap(since_noon(spoke_at), others=map(since_noon, stamps("Fri 13:00", 5, 40))))[0] == verdict


@pytest.mark.parametrize(("resumed", "expected"), [(16, set()), (50, {("INT-HAN-2", "few-packets")})])
def test_a_pause_within_a_file_is_flagged_if_rows_were_read_in_it(resumed, expected):
    minutes = stamps("Fri 13:05", 120)
    packets = dict.fromkeys(minutes[:10] + minutes[resumed:], 5)
    flags = flags_of(("Fri 15:05", rows("Fri 13:05", 120)), captures=[packets], outage=CUT)
    assert flags == expected


def lossy_hour(hour):
    packets = [(0, hour * 3600 + minute * 60, request()) for minute in range(60)]
    return read(on_interfaces(*packets) + statistics(option(5, 3)))


def test_an_hour_with_dropped_packets_is_flagged_and_is_no_cover_unless_another_file_has_it_whole():
    hours = [pcap(*range(hour * 3600, (hour + 1) * 3600, 60)) for hour in range(3)]
    for captures, covered in (([hours[0], lossy_hour(1), hours[2]], 2), ([*hours, lossy_hour(1)], 3)):
        assert score_week(week(captures=captures)).reading_packets.covered == covered
        assert flags_of(captures=captures, outage=CUT) == {("INT-HAN-1", "dropped-packets")}


def test_an_undeclared_mac_address_is_a_flag_in_the_tests_that_its_capture_touches():
    time = since_noon("Fri 13:30")
    capture = read(written([(time, SENT_FRAME), (time, ethernet(MAC, 0x88CC, b""))]), BY_IP)
    assert flags_of(captures=[capture], outage=CUT) == {("INT-HAN-2", "undeclared-address")}


def test_an_export_keeps_all_that_the_packets_showed(tmp_path):
    packets = (0, 7200, request()), (0, 7300, request(), option(4, 2)), (0, 9000, ethernet(MAC, 0x88CC, b""))
    captures = [pcap(0, *BURST[:8]), pcap(*BURST[8:], others=[4000]), read(on_interfaces(*packets), BY_IP)]
    made = week(captures=captures, inbox=("192.0.2.10",))
    write_week(tmp_path, made, bytes)
    again, score = read_week(tmp_path).week, score_week(made)
    assert (again.terms, score_week(again).dump()) == (made.terms, score.dump())
    assert (score.reading_packets.peak, len(score.flags)) == (16, 2)
