"""Reports that use every block, with the longest names that the forms allow."""

import re
import subprocess
from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

from certification.checks import Check, Outcome
from certification.reports import blocks
from certification.reports.report import Amendment, Attempt, Issue, Particulars, Report
from certification.text import _
from certification.verdicts import Verdict
from certification.verify.claims import Claims

DATED = datetime(2026, 3, 9, 14, 30, tzinfo=ZoneInfo("Asia/Taipei"))
NUMBER = "TR-2026-0042"
ABOUT = Particulars(
    "Example Lab",
    "1 Example Road",
    "",
    "WO-2026-0007",
    "Example Co",
    "2 Sample Street",
    "",
    "One",
    "Maker",
    "X1",
    "S1",
    "1.0",
)
LONG = Particulars(
    lab=("Example Laboratory for Metering and Charging " * 5)[:200],
    lab_address=("範例市測試區樣本路一段一號" * 31)[:400],
    lab_contact=("lab@example.test " * 12)[:200],
    order="WO-2026-0007",
    customer=("บริษัท ตัวอย่างเครื่องอัดประจุไฟฟ้า จำกัด " * 5)[:200],
    customer_address=("Building 12, Sample Industrial Estate, " * 11)[:400],
    customer_number="0" * 40,
    name="W" * 200,
    manufacturer=("範例電機股份有限公司" * 20),
    model="Model-" * 33,
    serial_number="9" * 200,
    firmware="v1.2.3+build." * 15,
)
ISSUE = Issue(
    Claims(NUMBER, "plugs", "fail", "certification", "e" * 64, "d" * 64, f"17:{'c' * 64}"),
    "Test manager",
    "f" * 64,
    "https://lab.example.test/check/AAAAAAAAAAAAAAAAAAAAAAAA/",
)


def outcome(id, verdict=Verdict.PASS, observed="Accepted", attested_by=""):
    name = _("The charger accepts the request")
    return Outcome(id, _("Test"), (Check("accepted", name, verdict, "Accepted", observed, (), (41, 42), attested_by),))


def report(outcomes=(), extra=(), **changes):
    outcomes = outcomes or [outcome("A-1"), outcome("A-2", Verdict.FAIL, "Rejected")]
    section = blocks.Section(
        method="Example procedure",
        tested_from=date(2026, 3, 2),
        tested_to=date(2026, 3, 6),
        blocks=[blocks.Heading(_("Result")), blocks.Results([blocks.Part(_("Test"), outcomes)]), *extra],
        decision_rules=["Every item must pass."],
        appendix=[blocks.Heading(_("Check")), blocks.Checks(outcomes)],
    )
    attempts = [Attempt(each, 1, DATED) for each in outcomes]
    plain = Report(ABOUT, _("Test"), "3", Verdict.FAIL, outcomes, section, DATED, ISSUE, attempts=attempts)
    return replace(plain, **{"received_on": date(2026, 2, 20), **changes})


def six_weeks():
    modules = [f"MT{number:08d}" for number in range(60)]
    columns = [blocks.Column(_("Item"), 1.3), *(blocks.Column(f"W{week}", 1, "right") for week in range(1, 7))]
    low, high = blocks.Cell(["94.98%", "5471 / 5760"], Verdict.FAIL), blocks.Cell(["100%", "5760 / 5760"], Verdict.PASS)
    rows = [[module, *(low if row % 17 == week else high for week in range(6))] for row, module in enumerate(modules)]
    heat = blocks.HeatMap(
        [f"03-{2 + hour // 24:02d}" if hour % 24 == 12 else "" for hour in range(96)],
        [(module, [int(hour * row % 37 == 5) for hour in range(96)]) for row, module in enumerate(modules)],
        [blocks.Shade(Verdict.PASS.label, "#cfe8d8"), blocks.Shade(Verdict.FAIL.label, "#a82019")],
    )
    return [blocks.Table(columns, rows, dense=True), heat]


def crowded():
    verdicts = list(Verdict)
    outcomes = [
        outcome(f"A-{n}", verdicts[n % 5], "x" * 300 if n == 1 else "Rejected", "An operator") for n in range(27)
    ]
    issue = replace(ISSUE, signer="S" * 200, amendment=Amendment("TR-2026-0041", "A long reason. " * 40, ABOUT))
    documents = [(_("Document"), "d" * 255, "a" * 64)]
    changes = {"particulars": LONG, "issue": issue, "demonstration": True, "why_incomplete": "Another reason. " * 37}
    return report(outcomes, six_weeks(), documents=documents, **changes)


def poppler(program, pdf, *options):
    output = ["-"] if program == "pdftotext" else []
    return subprocess.run([program, *options, "-", *output], input=pdf, capture_output=True, check=True).stdout.decode()


def pages_of(pdf):
    """Each page's text, in the order in which it was set."""
    return [" ".join(page.split()) for page in poppler("pdftotext", pdf, "-raw").split("\f")[:-1]]


def word_edges(pdf):
    found = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)"', poppler("pdftotext", pdf, "-bbox"))
    return [tuple(map(float, box)) for box in found]
