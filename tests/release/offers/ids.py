"""The ids that results, findings and commands hold."""

import ast
from pathlib import Path

from certification import verify
from certification.schemes import scheme_for
from certification.verdicts import Verdict
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import check_ids
from ocpp_gateway.protocol.catalogue import RULES
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.habits import HABITS
from portal.schemes import SCHEMES
from routeb import judging
from routeb.judging.flags.catalogue import FLAG_TITLES
from routeb.judging.outcomes import PACKET_CHECK, module_check_id
from routeb.judging.terms import CUT_TEST, READING_TEST
from routeb.simulator.faults import FAULTS as HAN_FAULTS


def lines():
    kinds = {
        "verdict": list(Verdict),
        "ocpp-rule": RULES,
        "journal-entry": [kind.value for kind in Kind],
        "charger-fault": FAULTS,
        "charger-habit": HABITS,
        "routeb-test": [READING_TEST, CUT_TEST],
        "routeb-check": [PACKET_CHECK, module_check_id("METER")],
        "routeb-flag": FLAG_TITLES,
        "routeb-rule": _written_in(judging, "Finding", "Unreadable"),
        "han-fault": HAN_FAULTS,
        "verify-problem": _written_in(verify, "Problem", "not_authentic", "_refusing"),
    }
    yield from (f"id {kind} {id}" for kind, ids in kinds.items() for id in ids)
    for plan in SCHEMES:
        yield from _application(f"plan {plan}", scheme_for(plan))
    for plan in PLANS.values():
        yield from (f"plan {plan.id} group {group.id}" for group in plan.groups)
        yield from (f"plan {plan.id} case {id} check {each}" for id, ids in check_ids(plan).items() for each in ids)


def _application(subject, scheme):
    yield subject
    required = {f"document {kind.id}": kind.required for kind in scheme.documents}
    required |= {f"feature {name}": field.required for name, field in scheme.features_form().fields.items()}
    yield from (f"{subject} {name}" for name in required)
    yield from (f"{subject} demands {name}" for name in required if required[name])


def _written_in(package, *makers):
    """These ids have no catalogue. Each is a maker's first argument, is assigned to `rule`, or keys a message."""
    for path in Path(package.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case ast.Call(ast.Name(name), [ast.Constant(id), *_]) if name in makers:
                    yield id
                case ast.Assign([ast.Tuple([ast.Name("rule"), _])], ast.Tuple([ast.Constant(id), _])):
                    yield id
                case ast.Assign([ast.Name("rule")], ast.IfExp(_, ast.Constant(one), ast.Constant(other))):
                    yield from (one, other)
                case ast.Assign([ast.Name("MESSAGES" | "_MESSAGES")], ast.Dict(keys)):
                    yield from (key.value for key in keys)
