"""Every route, as each role of the owning vendor and lab, another vendor, another lab and nobody.

The routes are walked once. Each test then states one thing that must hold of all the answers.
The short walk leaves out no route: the other vendor and the other lab read and write, and the vendor reads.
"""

import json
import re
from collections import defaultdict

import jsonschema_rs
import pytest
from django.urls import reverse

from certification.models import Organisation, Role
from certification.pages.stamps import new_stamp
from certification.services.people import add_member
from certification.tenancy import tenant
from certification.views.steps import STEPS
from portal.api import description
from tests.portal.routes.discovery import all_routes, operations
from tests.portal.routes.rule import EVERYONE
from tests.portal.routes.rules import rules_of
from tests.portal.routes.walker import Walker
from tests.portal.routes.world import AUDITOR, NOBODY, OTHER_LAB, OTHER_VENDOR, OWNERS, STRANGERS, VENDOR

pytestmark = [pytest.mark.django_db, pytest.mark.timeout(1800)]

UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
FIELD_WITH_ID = re.compile(
    rf'<(?:input|button)[^>]* name="([^"]+)"[^>]* value="{UUID}"|<select name="([^"]+)"(?:(?!</select>).)*{UUID}',
    re.DOTALL,
)
POSTED_FORM = re.compile(r'<form[^>]* (?:method="post"|hx-post=).*?</form>', re.DOTALL | re.IGNORECASE)
HTMX_WRITE = re.compile(r"hx-(?:post|put|patch|delete)=")
OWN_ACCOUNT = {"certification_user", "certification_token", "certification_notification", "routeb_feed"}
REVIEWS = {"records_review", "records_recheck", "certification_auditentry", "certification_notification"}
OUTBOX = {"certification_mail"}
# Any vendor may apply to any lab.
PUBLIC_IDS = {("order_new", "lab"), ("api:create_work_order", "lab_id")}


@pytest.fixture(scope="module")
def rules(world):
    with tenant(world.cast.lab):
        return rules_of(world)


@pytest.fixture(scope="module")
def whole_walk(world, rules):
    return walk(world, rules, readers=EVERYONE, writers=EVERYONE)


@pytest.fixture(scope="module", params=["short", pytest.param("whole", marks=pytest.mark.acceptance)])
def answers(request, world, rules):
    if request.param == "whole":
        return request.getfixturevalue("whole_walk")
    return walk(world, rules, readers=(VENDOR, OTHER_VENDOR, OTHER_LAB), writers=(OTHER_VENDOR, OTHER_LAB))


def walk(world, rules, readers, writers):
    walker = Walker(world)
    return [
        walker.ask(route, rule, role, method)
        for route in all_routes()
        for place, rule in enumerate(rules.get(route.name, []))
        for method in route.methods
        for role in (readers if method in ("GET", "WEBSOCKET") else writers)
        if not is_repetition(rule, method, role, is_first=place == 0)
    ]


def is_repetition(rule, method, role, is_first):
    """Requests that others already settle, and that are left out for the time they take."""
    if method == "POST" and rule.read and not rule.write and not rule.send:
        # What only shows something is posted to by the first of its readers, by the auditor, and by all the rest.
        return not is_first or (role in rule.read[1:] and role not in (AUDITOR, NOBODY))
    return not is_first and role == NOBODY


def assert_none(faults):
    listed = "\n".join(map(str, faults))
    assert not listed, f"\n{listed}"


def is_allowed(answer):
    return answer.role in (answer.rule.write if answer.is_write else answer.rule.read)


def test_every_route_has_a_rule_and_every_rule_a_route(rules):
    assert {route.name for route in all_routes()} ^ rules.keys() == set()
    assert {rule.at["name"] for rule in rules["order_step"]} == STEPS.keys()


def test_no_request_ends_in_a_server_error(answers):
    assert_none(answer for answer in answers if answer.status >= 500)


def test_exactly_the_stated_roles_can_read(answers):
    reads = [answer for answer in answers if not answer.is_write and not answer.rule.is_account]
    assert_none(answer for answer in reads if is_allowed(answer) == answer.is_denial)


@pytest.mark.acceptance
def test_the_stated_roles_can_write(whole_walk):
    """Without this, a refusal might only show that the request was a bad one."""
    allowed = [answer for answer in whole_walk if answer.is_write and is_allowed(answer)]
    attempts = defaultdict(list)
    for answer in allowed:
        attempts[id(answer.rule)].append(answer)
    assert_none(answer for answer in allowed if answer.is_denial and answer.rule.takes_effect)
    assert_none(
        tries[0] for tries in attempts.values() if tries[0].rule.takes_effect != any(each.changes for each in tries)
    )


def test_a_refused_write_changes_no_row(answers):
    refused = [each for each in answers if each.is_write and not is_allowed(each) and not each.rule.is_account]
    assert_none(f"{answer}, and changed {list(answer.changes)}" for answer in refused if answer.changes)
    assert_none(answer for answer in refused if not answer.rule.takes_effect and not answer.is_denial)


def test_reading_changes_nothing_but_marks_notifications_as_read_and_reports_as_downloaded(answers):
    reads = [answer for answer in answers if not answer.is_write and answer.route.name != "notifications"]
    changing = [
        each for each in reads if each.changes.keys() - ({"records_collection"} if each.role == VENDOR else set())
    ]
    assert_none(f"{answer}, and changed {list(answer.changes)}" for answer in changing)


def test_a_stranger_cannot_tell_an_object_from_one_that_does_not_exist(world, answers):
    assert_none(
        answer
        for answer in answers
        if answer.role in (OTHER_VENDOR, OTHER_LAB)
        and NOBODY not in answer.rule.read
        and world.owned & {answer.rule.at[name] for name in answer.route.parameters}
        and answer.status != 404
    )


def test_nobody_is_sent_a_name_or_a_secret_that_is_not_for_them(world, answers):
    ordinary = [answer for answer in answers if not answer.rule.is_credential]
    found = [
        (answer, secret)
        for answer in ordinary
        for sent in [answer.content + repr(answer.headers).encode()]
        for secret in world.secrets
        if secret.encode() in sent
    ]
    assert_none(f"{answer}, with {secret!r}" for answer, secret in found if answer.role not in world.secrets[secret])
    # The search does find things: the lab's note, say, in what the lab is sent.
    roles = {answer.role for answer in answers}
    for secret in ("They paid late", "Who counted the pins?", "Example Co", "Unannounced"):
        assert (secret in {each for _answer, each in found}) == bool(roles.intersection(world.secrets[secret]))


def test_no_stranger_is_sent_an_id_of_the_owners_but_those_it_asked_with(world, answers):
    owned = set(map(str, world.owned))
    assert_none(
        f"{answer}, with {id}"
        for answer in answers
        if answer.role in STRANGERS and not answer.rule.is_credential
        for id in owned.intersection(re.findall(UUID, answer.content.decode("latin-1")))
        if id not in answer.path + repr(answer.rule.send)
    )


def test_no_stranger_changes_or_adds_a_row_of_the_owners(world, answers):
    spellings = {spelling for id in world.owned for spelling in (id.hex, str(id))}
    assert_none(
        f"{answer}, and changed {table}"
        for answer in answers
        if answer.role in STRANGERS and not answer.rule.is_credential
        for table, rows in answer.changes.items()
        # The lab hears of what its other customer does.
        if table != "certification_notification" and any(id in row for row in rows for id in spellings)
    )


@pytest.mark.acceptance
def test_every_field_that_takes_an_id_is_tried_with_a_foreign_one(rules, whole_walk):
    fields = {(name, field) for name, (_method, operation) in operations().items() for field in _ids_in(operation)}
    for answer in whole_walk:
        if answer.headers.get("Content-Type", "").startswith("text/html"):
            names = FIELD_WITH_ID.findall(answer.content.decode())
            fields |= {(answer.route.name, typed or chosen) for typed, chosen in names}
    tried = {(name, field) for name, stated in rules.items() for rule in stated for field in rule.refuses}
    assert fields - PUBLIC_IDS == tried


def _ids_in(operation):
    fields = {each["name"]: each["schema"] for each in operation["parameters"] if each["in"] == "query"}
    for body in operation.get("requestBody", {}).get("content", {}).values():
        name = body["schema"].get("$ref", "").rpartition("/")[2]
        fields |= description()["components"]["schemas"].get(name, body["schema"])["properties"]
    return [name for name, schema in fields.items() if "'uuid'" in repr(schema)]


@pytest.mark.acceptance
def test_an_auditor_changes_nothing_but_reviews_and_their_own_account(whole_walk):
    changed = defaultdict(set)
    for answer in whole_walk:
        if answer.role == AUDITOR and (tables := answer.changes.keys() - OWN_ACCOUNT - OUTBOX):
            changed[answer.route.name] |= tables
    assert changed.pop("company_register") == {"certification_organisation", "certification_member"}
    assert changed.keys() == {"records:review_record", "records:judge_again"}
    assert set().union(*changed.values()) <= REVIEWS


def test_the_account_pages_change_only_the_account(answers):
    accounts = [answer for answer in answers if answer.rule.is_account]
    assert_none(answer for answer in accounts if answer.changes.keys() - OWN_ACCOUNT - OUTBOX)


def test_every_form_is_stamped_with_the_membership_that_it_was_drawn_for(world, answers):
    """htmx can post only from inside such a form, since nothing else gives it a CSRF token."""
    pages = [each for each in answers if each.headers.get("Content-Type", "").startswith("text/html")]
    forms = [(page, form) for page in pages for form in POSTED_FORM.findall(page.content.decode())]
    assert len(forms) > 100
    for page, form in forms:
        drawn_for = "" if page.role == NOBODY else world.member(page.role).pk.hex
        assert f'name="form_stamp" value="{drawn_for}.' in form or page.route.is_api, f"{page}: {form}"
    assert_none(page for page in pages if HTMX_WRITE.search(POSTED_FORM.sub("", page.content.decode())))


@pytest.mark.parametrize("extent", ["without an id", pytest.param("all", marks=pytest.mark.acceptance)])
def test_a_form_sent_twice_after_a_switch_does_what_it_does_once_without_one(world, rules, extent):
    elsewhere = Organisation.objects.create(kind="vendor", name="Elsewhere Ltd")
    seconds = {role: add_member(elsewhere, world.member(role).user, Role.VENDOR, actor=None) for role in OWNERS}
    at_home, switched = Walker(world), Walker(world)
    at_home.rows = switched.rows  # Signing in again changed each user's row.
    for role, second in seconds.items():
        switched.client.cookies = switched.cookies[role]
        assert switched.client.post(reverse("membership_switch", args=[second.pk])).status_code == 302

    def outcome(answer):
        return answer.status, {table: len(rows) for table, rows in answer.changes.items()}

    faults, effects = [], 0
    for route in all_routes():
        for rule in [] if route.is_api or (route.parameters and extent != "all") else rules[route.name]:
            if role := next((role for role in rule.write if role in OWNERS and not rule.is_credential), None):
                stamped = rule.but(send={**rule.send, "form_stamp": new_stamp(world.member(role))})
                usual, late = at_home.ask(route, rule, role, "POST"), switched.ask(route, stamped, role, "POST", 2)
                effects += bool(late.changes)
                strays = any(id in repr(late.changes) for id in (elsewhere.pk.hex, str(elsewhere.pk)))
                if strays or outcome(late) != outcome(usual):
                    faults.append(f"{late}: {outcome(late)}, and not {outcome(usual)}")
    assert_none(faults)
    assert effects > 10


def test_every_file_is_an_attachment_that_no_browser_may_take_for_a_page(answers):
    served = [answer for answer in answers if answer.status == 200 and answer.method != "WEBSOCKET"]
    for answer in served:
        is_page = answer.headers["Content-Type"].startswith(("text/html", "application/json;", "text/calendar"))
        is_attachment = answer.headers.get("Content-Disposition", "").startswith("attachment;")
        is_page |= answer.headers["Content-Type"] == "application/json" and not is_attachment
        assert (is_attachment, is_page) == (answer.rule.is_file, not answer.rule.is_file), str(answer)
        assert answer.headers["X-Content-Type-Options"] == "nosniff", str(answer)
        assert "default-src 'self'" in answer.headers["Content-Security-Policy"], str(answer)


def test_the_api_answers_only_as_its_description_says(answers):
    described, components = operations(), description()["components"]
    for answer in answers:
        if answer.route.name in described:
            responses = described[answer.route.name][1]["responses"]
            assert str(answer.status) in responses, str(answer)
            media_type = answer.headers["Content-Type"].partition(";")[0]
            schema = responses[str(answer.status)]["content"][media_type]["schema"]
            if media_type == "application/json":
                jsonschema_rs.validate({**schema, "components": components}, json.loads(answer.content))
