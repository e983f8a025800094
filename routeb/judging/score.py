"""Scores a week. The portal, `routeb_score` and an auditor's re-check all come through here."""

from dataclasses import replace

import numpy as np

from certification.verdicts import Verdict
from routeb.judging.findings import Finding
from routeb.judging.flags.captured import traffic_flags
from routeb.judging.flags.catalogue import Flag, Signs
from routeb.judging.flags.raising import cut_flags, format_flags, reading_flags
from routeb.judging.meters import MeterIndex
from routeb.judging.module_rows import rows_by_module
from routeb.judging.naming import FormatChecker
from routeb.judging.packet_rate import PacketScore, score_cut_packets, score_reading_packets, touched_hours
from routeb.judging.power_cut import CutScore, judge_comeback, score_comeback
from routeb.judging.reading_rate import ReadingScore, Windows, judge_minutes
from routeb.judging.reference import Reference
from routeb.judging.registers import Integers
from routeb.judging.result import WeekScore
from routeb.judging.terms import CUT_TEST, READING_TEST, WeekTerms
from routeb.judging.traffic import Traffic
from routeb.judging.week import Upload, WeekEvidence


def score_for_vendor(week: WeekEvidence) -> WeekScore:
    """What the vendor may see at `as_of`: the full score only once both tests' deadlines have passed."""
    return score_week(week, blind=not week.terms.deadlines_passed)


def score_week(week: WeekEvidence, blind: bool = False) -> WeekScore:
    """When `blind`, the reference is dropped before anything is judged, so the result cannot reveal any of it."""
    terms, uploads, reference = week.terms, week.received(), Reference() if blind else week.reference
    windows = Windows(terms)
    reading: dict[str, ReadingScore] = {}
    cut: dict[str, CutScore] = {}
    flags: list[Flag] = []
    minutes_after_cut, rows_by_minute = [np.zeros(0, np.int64)], np.zeros(len(windows[None]), np.int64)
    for meter, rows in rows_by_module(uploads, terms.meters):
        minutes = judge_minutes(rows, reference[meter], windows[meter], terms, meter, blind)
        reading[meter] = ReadingScore.of(minutes, terms, blind)
        flags += _flags(reading_flags(minutes, terms), READING_TEST, meter)
        rows_by_minute += _by_minute(minutes.judged.rows.minute, windows[None].first, len(rows_by_minute))
        comeback = judge_comeback(rows, reference[meter], terms, meter)
        cut[meter] = score_comeback(comeback, terms, meter, blind)
        if comeback:
            flags += _flags(cut_flags(comeback, cut[meter], terms), CUT_TEST, meter)
            minutes_after_cut.append(comeback.judged.rows.minute)

    traffic, after_cut = Traffic.of(week.captures, terms), np.concatenate(minutes_after_cut)
    reading_packets = score_reading_packets(traffic, windows[None], terms)
    cut_packets = score_cut_packets(traffic, int(after_cut.max(initial=0)), terms)
    rows_by_minute *= ~touched_hours(windows[None], terms).repeat(60)
    flags += _flags(traffic_flags(traffic, reading_packets, rows_by_minute, terms.policy), READING_TEST)
    rows_after_cut = _by_minute(after_cut, cut_packets.minutes.start, len(cut_packets.minutes))
    flags += _flags(traffic_flags(traffic, cut_packets, rows_after_cut, terms.policy), CUT_TEST)
    if not all(score.is_closed for score in reading.values()):
        reading, reading_packets = _held_open(reading, reading_packets)

    with_findings = _with_findings(uploads, terms)
    flags += format_flags(with_findings, terms)
    findings = tuple(finding for _upload, found in with_findings for finding in found)
    flags.sort(key=lambda flag: (flag.test, flag.id))
    return WeekScore(terms, blind, reading, reading_packets, cut, cut_packets, tuple(flags), findings)


def _with_findings(uploads: list[Upload], terms: WeekTerms) -> list[tuple[Upload, list[Finding]]]:
    """A file of none but the campaign's other meters is no concern of this week's."""
    index = MeterIndex((*terms.meters, *terms.other_meters))
    checker = FormatChecker(terms.zone, terms.company_id, index)
    return [
        (upload, findings)
        for upload in uploads
        if (findings := checker.findings(upload))
        and min((index[written] for written in upload.readings.meters), default=0) < len(terms.meters)
    ]


def _flags(signs: Signs, test: str, meter: str | None = None) -> list[Flag]:
    return [Flag(kind, test, meter, message) for kind, message in signs]


def _held_open(reading: dict[str, ReadingScore], packets: PacketScore) -> tuple[dict[str, ReadingScore], PacketScore]:
    """While any module's deadline is still to come, the test has no verdict, and so none of its parts has."""
    verdict = Verdict.ERROR if packets.verdict is Verdict.ERROR else Verdict.INCOMPLETE
    return {meter: replace(score, is_closed=False) for meter, score in reading.items()}, replace(
        packets, verdict=verdict
    )


def _by_minute(minutes: Integers, first: int, count: int) -> Integers:
    return np.bincount(minutes[minutes < first + count] - first, minlength=count)
