import pytest

from certification.records.composing import typeset
from certification.verdicts import Verdict
from tests.certification.reports.samples import outcome, pages_of, report
from tests.limits.edges import tries

pytestmark = [pytest.mark.acceptance, pytest.mark.needs("pdftotext", "pdfinfo")]


@tries("A value in a report")
@pytest.mark.parametrize("more", [0, 1, 10**7])
def test_a_long_value_is_cut_with_the_number_left_out(limit, more):
    value = ("word " * limit)[: limit - 4] + "LAST" + "x" * more
    printed = " ".join(pages_of(typeset(report([outcome("A-1", Verdict.FAIL, value)]), "en")))
    assert "LAST" in printed
    assert (f"(+{more})" in printed, "LAST…" in printed) == (bool(more), bool(more))
