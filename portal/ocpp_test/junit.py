"""The results as JUnit XML. A build must not go green on a case that is incomplete, so that counts as an error."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from certification.checks import Outcome
from certification.text import render
from certification.verdicts import Verdict
from ocpp_gateway.bench.sheet import SHORT_VALUES
from portal.ocpp_test.results import Results, explained, plain

_ELEMENTS = {Verdict.FAIL: "failure", Verdict.ERROR: "error", Verdict.INCOMPLETE: "error", Verdict.SKIPPED: "skipped"}


def junit_xml(results: Results) -> bytes:
    suites = Element("testsuites")
    started = results.started_at.replace(tzinfo=None).isoformat(timespec="seconds")
    suite = SubElement(suites, "testsuite", name=results.plan.id, timestamp=started)
    properties = SubElement(suite, "properties")
    facts = {"charger": results.identity, "timings": results.terms.timings, "verdict": results.verdict.value}
    for name, value in facts.items():
        SubElement(properties, "property", name=name, value=plain(value))
    suite.extend(_case(results, outcome) for outcome in results.outcomes)
    counts = {"tests": "testcase", "failures": "*/failure", "errors": "*/error", "skipped": "*/skipped"}
    for element in (suites, suite):
        element.attrib.update({name: str(len(suite.findall(path))) for name, path in counts.items()})
        element.set("time", f"{sum(results.seconds.values()):.3f}")
    ElementTree.indent(suites)
    return ElementTree.tostring(suites, "utf-8", xml_declaration=True) + b"\n"


def _case(results: Results, outcome: Outcome) -> Element:
    seconds = f"{results.seconds.get(outcome.id, 0):.3f}"
    case = Element("testcase", classname=results.plan.id, name=f"{outcome.id} {outcome.title}", time=seconds)
    verdict = outcome.verdict
    if verdict is Verdict.SKIPPED and any(check.id == SHORT_VALUES for check in outcome.checks):
        verdict = Verdict.INCOMPLETE  # As it leaves the plan.
    if verdict in _ELEMENTS:
        deciding = outcome.deciding_checks
        message = "; ".join(f"{check.name}: {render(check.observed)}" for check in deciding)
        element, baseline = _ELEMENTS[verdict], results.baseline
        if element != "skipped" and baseline and not baseline.newly_not_passing(outcome):
            element, message = "skipped", f"As in the baseline: {message}"  # Or this file would turn the build red.
        why = SubElement(case, element, message=plain(message), type=verdict.value)
        why.text = "\n".join(plain(line) for check in deciding for line in explained(check, outcome.id))
    listed = (f"{check.verdict}: {check.name} [{check.id}]" for check in outcome.checks)
    SubElement(case, "system-out").text = "\n".join(map(plain, listed))
    return case
