"""The keys of what the commands print and write, from running them on small inputs."""

import io
import json
import re
import zipfile
from contextlib import redirect_stdout
from types import SimpleNamespace
from xml.etree import ElementTree

from django.conf import settings
from django.core.management import call_command
from django.utils import timezone

from certification.inbox.boxes import open_drop_box
from certification.inbox.models import Upload
from certification.operations.metrics import exposition
from certification.verify import command as verify
from certification.verify.comparison import Difference
from certification.verify.output import as_json
from certification.verify.verification import Verification
from ocpp_gateway.cli import ocpp_lint
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import START, charger_for, simulate
from ocpp_gateway.protocol.trace import trace_line
from portal.demo.output import write_files
from portal.ocpp_test import options
from portal.ocpp_test.junit import junit_xml
from portal.ocpp_test.results import Results, print_cases
from routeb.cli import routeb_check, routeb_score, simulate_han
from tests.support import records

METER = "07100000"
# What these hold depends on the plan, the text or the audit entry.
_OPEN = {"device", "terms", "values", "expected", "observed", "details"}
_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}


def lines(cast, folder):
    yield from _chargers(folder)
    yield from _meters(folder / "week")
    yield from _records(cast, folder)


def keys(subject, value, opaque=()):
    if value is not None:
        yield f"{subject} is {_TYPES[type(value)]}"
    else:
        yield f"{subject} may be null"
    for key, each in value.items() if isinstance(value, dict) else ():
        place = f"{subject}{'' if subject.endswith(':') else '.'}{'METER' if key == METER else key}"
        yield from [place] if key in opaque else keys(place, each, opaque)
    for each in value if isinstance(value, list) else ():
        yield from keys(f"{subject}[]", each, opaque)


def _printed(function, *arguments):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), write_through=True)) as output:
        function(*arguments)
    return output.buffer.getvalue()


def _json_of(name, function, *arguments):
    return keys(f"json {name}:", json.loads(_printed(function, [*map(str, arguments), "--json"])))


def _chargers(folder):
    plan = PLANS["pea-volta"]
    run = simulate(terms := plan.terms(), ["PEA-06"], charger=charger_for(terms, faults=["ignores-remote-stop"]))
    results = Results(plan, terms, "ANY-ID", START, run.outcomes, run.durations)
    yield from keys("json ocpp_test:", json.loads(json.dumps(results.as_json())))
    yield from _json_of("ocpp_test --list", lambda argv: print_cases(options.parse(argv)), "--plan", plan.id, "--list")
    for element in ElementTree.fromstring(junit_xml(results)).iter():
        yield from (f"file junit {element.tag} {attribute}" for attribute in element.attrib)

    for entry in run.entries:
        yield from keys("file trace:", json.loads(trace_line(entry)), _OPEN)
    trace = folder / "trace.jsonl"
    trace.write_text(json.dumps({"t": START.isoformat(), "dir": "in", "frame": '[2,"1","Authorize",{}]'}) + "\n")
    yield from _json_of("ocpp_lint", ocpp_lint.main, trace)


def _meters(week):
    made = ["--out", str(week), "--meters", METER, "--monday", "2026-03-02", "--capture", "counts"]
    _printed(simulate_han.main, [*made, "--fault", "windows", "--fault", "cached"])
    yield from (f"file week {path.name}" for path in week.iterdir())
    yield from keys("file week.json:", json.loads((week / "week.json").read_bytes()))
    yield f"file arrivals.csv: {(week / 'arrivals.csv').read_text().splitlines()[0]}"
    yield from _json_of("routeb_score", routeb_score.main, week)
    upload = min((week / "uploads").rglob("*.csv"))
    (readings := week / "readings.csv").write_bytes(upload.read_bytes().splitlines()[1])
    yield from _json_of("routeb_check", routeb_check.main, upload, "--readings", readings)


def _records(cast, folder):
    record = records.sign(cast, records.counted(cast, 4, 3))
    report, bundle, certificate = records.save_files(record, folder)
    with zipfile.ZipFile(bundle) as archive:
        yield from (f"file bundle {name.partition('/')[0]}" for name in archive.namelist())
        for name in (name for name in archive.namelist() if name.endswith(".json")):
            yield from keys(f"file bundle {name}:", json.loads(archive.read(name)), _OPEN)

    (other := folder / "other.txt").write_text("No record.")
    for file in (bundle, report, other):
        yield from _json_of("verify", lambda argv: verify.run(argv, settings.JUDGES), file, "--trust", certificate)
    differing = Verification("bundle", differences=[Difference("verdict", "PLUG-1", "count", "pass", "fail")])
    yield from keys("json verify:differences", as_json(differing)["differences"])
    yield from _json_of(
        "check_audit_trail", lambda argv: call_command("check_audit_trail", *argv), "--lab", cast.lab.pk
    )

    write_files(SimpleNamespace(cast=SimpleNamespace(members=[cast.staff], password="-"), records=[record]), folder)
    yield from keys("file demo.json:", json.loads((folder / "demo.json").read_bytes()))

    box = open_drop_box(record.order, "any")  # One metric appears only once a file has come.
    Upload.objects.create(box=box, path="a", received_at=timezone.now(), complete=True, sha256="0" * 64, size=0)
    yield from (f"metric {name}" for name in re.findall(r"^# TYPE (\w+)", exposition().decode(), re.MULTILINE))
