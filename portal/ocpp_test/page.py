"""The results as one HTML file, with each case's story as the portal tells it."""

from django.template.loader import render_to_string

from certification.verdicts import Verdict
from ocpp_gateway.live.case_story import tell
from ocpp_gateway.live.standalone import styles
from ocpp_gateway.models import Run
from portal.ocpp_test.results import Results


def html_page(results: Results, run: Run) -> bytes:
    """What did not pass comes first."""
    attempts = sorted(run.attempts.all(), key=lambda each: (each.verdict != Verdict.FAIL, each.verdict == Verdict.PASS))
    cases = [
        (each.outcome, results.plan.cases[each.case].proves.replace("`", ""), tell(each, each.outcome))
        for each in attempts
    ]
    context = {"results": results, "cases": cases, "styles": styles("runs.css")}
    return render_to_string("ocpp_gateway/runs/file.html", context).encode(errors="replace")
