"""Schemathesis against the real web server. No worker runs, so nothing that it asks for is sent on to a rig."""

import json
import os
import subprocess

import pytest
from django.conf import settings

from certification.tenancy import tenant
from tests.portal.routes.discovery import operations
from tests.portal.routes.rules import rules_of
from tests.portal.routes.world import committed_world

pytestmark = [
    pytest.mark.acceptance,
    pytest.mark.needs("schemathesis"),
    pytest.mark.services("web"),
    pytest.mark.timeout(3000),
]

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "negative_data_rejection",
    "unsupported_method",
    "ignored_auth",
]


def aimed_at(world):
    """Each operation's path names a real object. With made-up ids it would get no further than 404."""
    with tenant(world.cast.lab):
        rules = rules_of(world)
    sections = []
    for name, (_method, operation) in operations().items():
        values = {key: json.dumps(value, default=str) for key, value in rules[name][0].at.items() if key != "?"}
        ids = ", ".join(f'"path.{key}" = {value}' for key, value in values.items())
        sections.append(f'[[operations]]\ninclude-operation-id = "{operation["operationId"]}"\nparameters = {{{ids}}}')
    return "\n".join(sections)


@pytest.mark.parametrize("role", ["vendor", "staff"])
def test_schemathesis_finds_no_server_error_and_no_undescribed_reply(server_clock, services, role, tmp_path):
    world = committed_world()
    server_clock.move_to(world.held.at(2, 10))
    (tmp_path / "schemathesis.toml").write_text(aimed_at(world))
    command = [
        *("schemathesis", "run", f"http://127.0.0.1:{settings.PORTS['web']}/api/v1/openapi.json"),
        *("--header", f"Authorization: Bearer {world.tokens[role]}", "--checks", ",".join(CHECKS)),
        *("--phases", "coverage,fuzzing", "--max-examples", "20", "--seed", "1", "--max-redirects", "0"),
        *("--request-timeout", "120", "--suppress-health-check", "all", "--no-color"),
    ]
    direct = {**os.environ, "no_proxy": "*", "NO_PROXY": "*", "PYTHONPATH": ""}
    result = subprocess.run(command, cwd=tmp_path, env=direct, capture_output=True, text=True)
    print(result.stdout)
    assert result.returncode == 0, result.stderr
    assert f"Tested: {len(operations())}" in result.stdout
