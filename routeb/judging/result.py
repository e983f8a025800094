"""A scored week, and its JSON form."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from certification.checks import Outcome
from certification.verdicts import Verdict, combine
from routeb.judging.findings import Finding
from routeb.judging.flags.catalogue import Flag
from routeb.judging.outcomes import cut_outcome, reading_outcome
from routeb.judging.packet_rate import PacketScore
from routeb.judging.power_cut import CutScore
from routeb.judging.reading_rate import ReadingScore
from routeb.judging.terms import WeekTerms


@dataclass(frozen=True, eq=False)
class WeekScore:
    terms: WeekTerms
    is_blind: bool  # Scored without the reference: `on_time` and `late` then count rows received.
    reading: dict[str, ReadingScore]
    reading_packets: PacketScore
    cut: dict[str, CutScore]
    cut_packets: PacketScore
    flags: tuple[Flag, ...]
    findings: tuple[Finding, ...]

    @cached_property
    def outcomes(self) -> tuple[Outcome, Outcome]:
        """INT-HAN-1 and INT-HAN-2. A test that is still open is incomplete, unless it is already void."""
        return (
            reading_outcome(self.reading, self.reading_packets, self.terms),
            cut_outcome(self.cut, self.cut_packets, self.terms),
        )

    @property
    def verdict(self) -> Verdict:
        return combine(outcome.verdict for outcome in self.outcomes)

    def dump(self) -> dict[str, Any]:
        """Everything, with codes and values in place of sentences."""
        document = self._summary(with_hours=True)
        document["int_han_1"]["packets_by_hour"] = self.reading_packets.dump_over_time()
        document["int_han_2"]["packets_by_minute"] = self.cut_packets.dump_over_time()
        return document | {
            "flags": [flag.dump() for flag in self.flags],
            "findings": [finding.dump() for finding in self.findings],
        }

    def rendered(self) -> dict[str, Any]:
        """With sentences, and without the series that charts are drawn from."""
        document = self._summary(with_hours=False)
        for meter, score in self.cut.items():
            document["int_han_2"]["meters"][meter]["reason"] = str(score.reason)
        return document | {
            "flags": [flag.rendered() for flag in self.flags],
            "findings": [finding.rendered() for finding in self.findings],
        }

    def _summary(self, with_hours: bool) -> dict[str, Any]:
        terms, (reading, cut) = self.terms, self.outcomes
        return {
            "verdict": self.verdict.value,
            "blind": self.is_blind,
            "as_of": terms.as_of and terms.local(terms.as_of),
            "int_han_1": {
                **_test_summary(reading, self.reading_packets),
                "closed": all(score.is_closed for score in self.reading.values()),
                "start": terms.local(terms.start),
                "deadline": terms.local(terms.final_deadline()),
                "meters": {meter: score.dump(with_hours) for meter, score in self.reading.items()},
            },
            "int_han_2": {
                **_test_summary(cut, self.cut_packets),
                "closed": terms.has_passed(terms.cut_deadline) if terms.cut_deadline else terms.as_of is None,
                "start": terms.outage and terms.local(terms.outage.off),
                "deadline": terms.cut_deadline and terms.local(terms.cut_deadline),
                "meters": {meter: score.dump() for meter, score in self.cut.items()},
            },
        }


def _test_summary(outcome: Outcome, packets: PacketScore) -> dict[str, Any]:
    return {
        "verdict": outcome.verdict.value,
        "peak_packets_per_second": packets.peak,
        "peak_packets_per_sliding_second": packets.sliding_peak,
        "packet_rate": packets.dump(),
    }
