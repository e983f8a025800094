from dataclasses import replace

import pytest

from certification.records.composing import typeset
from certification.reports import blocks
from certification.reports.report import Attempt, Document
from certification.reports.wording import Language, Wording
from certification.text import _
from certification.verdicts import Verdict
from tests.certification.reports import samples
from tests.certification.reports.samples import ABOUT, DATED, NUMBER, outcome, pages_of, poppler, report

pytestmark = pytest.mark.needs("pdftotext", "pdfinfo", "pdffonts")
RIGHT_MARGIN = 192 / 25.4 * 72


@pytest.fixture(scope="module")
def plain():
    return typeset(report(), "en")


def test_every_page_bears_the_number_and_its_place_and_the_end_is_marked(plain):
    pages = pages_of(plain)
    for place, page in enumerate(pages, 1):
        assert NUMBER in page
        assert f"Page {place} of {len(pages)}" in page
        assert ("End of report" in page) == (place == len(pages))


def test_the_first_page_says_what_was_tested_for_whom_and_the_verdict(plain):
    first = pages_of(plain)[0]
    facts = ["Example Lab", "Example Co", "Model X1", "Firmware version 1.0", "2026-02-20", "2026-03-02 – 2026-03-06"]
    statements = [
        "does not meet",
        "Items failed A-2",
        "Test manager",
        "ffffffff",
        "only for the item",
        "no accreditation",
    ]
    assert [words for words in facts + statements if words not in first] == []


def test_it_declares_pdf_a_and_embeds_every_font(plain):
    assert "<pdfaid:part>2</pdfaid:part>" in poppler("pdfinfo", plain, "-meta")
    assert {line.split()[-5] for line in poppler("pdffonts", plain).splitlines()[2:]} == {"yes"}


def test_reasons_attestations_skips_and_earlier_attempts_are_printed():
    outcomes = [
        outcome("A-1", attested_by="Operator One"),
        outcome("A-2", Verdict.FAIL, "No"),
        outcome("A-3", Verdict.SKIPPED),
    ]
    attempts = [Attempt(outcome("A-1", Verdict.FAIL), 1, DATED), Attempt(outcomes[0], 2, DATED, "A loose cable")]
    first, *rest = pages_of(
        typeset(report(outcomes, attempts=attempts, earlier_firmware=[("0.9", attempts[:1])]), "en")
    )
    assert "Items skipped, as not applicable A-3" in first
    expected = [
        "Attested by Operator One",
        "Fail: “The charger accepts the request”. Expected: Accepted. Observed: No",
        "A-1 1 2026-03-09 14:30 Fail",
        "Pass A loose cable",
        "firmware 0.9",
    ]
    assert [words for words in expected if words not in " ".join(rest)] == []


@pytest.mark.parametrize(("language", "words"), [("zh-hant", "判定規則"), ("th", "รายงานผลการทดสอบ")])
def test_the_second_language_stands_beside_the_english(language, words):
    text = "".join(pages_of(typeset(report(), language)))
    assert "Decision rules" in text
    assert words in text


def test_markup_in_a_name_prints_as_text():
    name = '#panic("x") *b* _i_ $x$ <a> @r `c` \\ // {page} ]'
    assert name in pages_of(typeset(report(particulars=replace(ABOUT, customer=name, lab=name)), "th"))[0]


def test_a_character_that_cannot_be_shown_prints_as_its_code_point():
    about = replace(ABOUT, customer="A\U0001f50cB\u202eC\0D\ud800E\ufffeF 範例", lab="L\u0f40")
    assert (
        "A[U+1F50C]B[U+202E]C[U+0000]D[U+D800]E[U+FFFE]F 範例" in pages_of(typeset(report(particulars=about), "en"))[0]
    )


@pytest.mark.parametrize("language", ["en", "zh-hant", "th"])
def test_the_longest_names_stay_inside_the_margins_and_on_one_first_page(language):
    pdf = typeset(replace(samples.crowded(), demonstration=False), language)
    pages = pages_of(pdf)
    assert "no accreditation" in pages[0]
    assert "W" * 200 in pages[0].replace(" ", "")
    assert "MT00000059" in " ".join(pages)
    assert max(right for _left, _top, right, _bottom in samples.word_edges(pdf)) < RIGHT_MARGIN + 1


def test_the_values_of_a_repeated_check_do_not_run_together():
    say = Wording(Language())
    assert say([["60", "60 s"], ["30", "30 s"]]) == ["60, 60 s; 30, 30 s"]
    assert say([60, 30]) == ["60, 30"]


def test_a_value_taller_than_a_page_is_carried_over_and_cut_with_a_mark():
    pdf = typeset(report([outcome("A-1", Verdict.FAIL, "word\n" * 100_000)]), "en")
    assert "(+49" in " ".join(pages_of(pdf))
    assert max(bottom for *_others, bottom in samples.word_edges(pdf)) < 842


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"demonstration": True}, "This is a demonstration. It certifies nothing."),
        ({"issue": None, "rehearsal": True}, "This is an unsigned rehearsal. It certifies nothing."),
        ({"issue": None}, "This is an unsigned draft. It certifies nothing."),
    ],
)
def test_what_certifies_nothing_says_so_on_every_page(changes, warning, plain):
    assert all(warning in page for page in pages_of(typeset(report(**changes), "en")))
    assert "certifies nothing" not in " ".join(pages_of(plain))


def test_another_paper_shares_the_style():
    paper = Document(_("Work order"), "WO-1", "Example Lab", DATED, [blocks.Facts([(_("Model"), "X1")])])
    (page,) = pages_of(typeset(paper, "zh-hant"))
    assert all(words in page for words in ("委託單", "WO-1", "X1", "Page 1 of 1"))


def test_a_row_of_the_wrong_length_is_refused_rather_than_shifted():
    with pytest.raises(ValueError, match="2 cells"):
        typeset(report(extra=[blocks.Table([blocks.Column("a"), blocks.Column("b")], [["one"]])]), "en")
