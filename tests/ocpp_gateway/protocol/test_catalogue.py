import re
from pathlib import Path

import pytest

from ocpp_gateway import protocol
from ocpp_gateway.protocol.catalogue import RULES, Layer, Severity
from ocpp_gateway.protocol.catalogue.lowered import LOWERED
from ocpp_gateway.protocol.findings import MAX_GROUPS, Finding, FindingGroups
from tests.support.command import gridcert


def test_the_command_lists_every_rule_with_its_severity_source_and_remedy():
    done = gridcert("ocpp_lint", "--rules")
    listed = "".join(done.stdout.split())
    entries = (f"{id} ({r.severity}) [{r.section}] {r.message.code} Remedy: {r.remedy}" for id, r in RULES.items())
    assert done.returncode == 0
    assert [entry for entry in entries if "".join(entry.split()) not in listed] == []


@pytest.mark.parametrize("arguments", [(), ("--rules", "a.jsonl"), ("--rules", "--json")])
def test_the_command_takes_either_a_trace_or_the_request_for_its_rules(arguments):
    done = gridcert("ocpp_lint", *arguments)
    assert (done.returncode, done.stdout, "--rules" in done.stderr) == (2, "", True)


def test_every_rule_that_the_code_reports_is_in_the_catalogue():
    source = "".join(path.read_text() for path in Path(protocol.__file__).parent.rglob("*.py"))
    reported = set(re.findall(r'(?:deviation|report|report_earlier)\(\s*"([a-z0-9-]+)"', source))
    assert len(reported) > 60
    assert reported <= set(RULES)


def test_every_rule_above_the_transport_is_provoked_by_a_test():
    tests = "".join(path.read_text() for path in Path(__file__).parent.glob("test_*.py"))
    untested = {id for id, rule in RULES.items() if rule.layer is not Layer.TRANSPORT and f'"{id}"' not in tests}
    assert untested == set()


def test_repeats_are_grouped_across_list_items_with_the_worst_first():
    findings = [Finding("payload-null", 1, "", {})]
    findings += [Finding("list-empty", 5 + index, f"meterValue[{index}].sampledValue", {}) for index in range(3)]
    groups = [
        (group.first.rule, group.count, group.first.position, group.last_position) for group in FindingGroups(findings)
    ]
    assert groups == [("list-empty", 3, 5, 7), ("payload-null", 1, 1, 1)]


def test_endless_kinds_of_finding_are_all_counted_in_bounded_groups():
    groups = FindingGroups(Finding("property-unknown", number, f"p{number}", {}) for number in range(5000))
    assert (len(groups), groups.count(Severity.ERROR)) == (MAX_GROUPS + 1, 5000)


def test_a_broken_shall_is_an_error_unless_the_rule_says_why_not():
    shalls = "string-not-ascii triggered-before-confirmation status-missing-after-boot configuration-empty"
    assert {RULES[id].severity for id in shalls.split()} == {Severity.ERROR}
    assert [id for id in LOWERED if RULES[id].severity is Severity.ERROR or not RULES[id].why_lower] == []
