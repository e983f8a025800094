"""Every page in a real browser, in each language, at a desktop's width and a phone's.

With PAGE_PICTURES=DIR it also leaves a picture of each there, to be looked at.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlencode

import pytest
from django.conf import settings

from certification.models import User
from certification.tenancy import tenant
from tests.portal.routes.discovery import all_routes
from tests.portal.routes.rules import rules_of
from tests.portal.routes.world import AUDITOR, MANAGER, NOBODY, STAFF, VENDOR, committed_world
from tests.support.cast import PASSWORD

AXE = Path(".tools/node_modules/axe-core/axe.min.js")
WIDTHS = {"desktop": 1200, "phone": 360}
# The contrast and the names of controls are the same in each language; what must scroll is not.
AUDITED = {("en", "desktop"), ("th", "phone")}
# These show each role something else. The rest are opened by one of their readers.
BY_ROLE = {"home", "order", "records:record", "records:review", "settings"}
SIGNED_OUT = (
    "account_login",
    "account_signup",
    "account_reset",
    "account_inactive",
    "account_email_verif",
    "account_conf",
)

pytestmark = [
    pytest.mark.acceptance,
    pytest.mark.needs("chromium"),
    pytest.mark.skipif(not AXE.exists(), reason="axe-core is not installed in .tools"),
    pytest.mark.services("web"),
    pytest.mark.timeout(3000),
]


def visits(world):
    """A name, a role and a path for each page that the routes' rules know."""
    with tenant(world.cast.lab):
        rules = rules_of(world)
    yield "404", VENDOR, "/nowhere/"
    yield "403", VENDOR, "/settings/history/"
    for route in all_routes():
        for place, rule in enumerate(rules[route.name]):
            if route.is_api or rule.is_file or "GET" not in route.methods:
                continue
            readers = [role for role in (NOBODY, MANAGER, VENDOR, STAFF, AUDITOR) if role in rule.read]
            if rule.is_account:
                readers = [NOBODY if route.name.startswith(SIGNED_OUT) else STAFF]
            query = urlencode(rule.at.get("?", {}), doseq=True)
            for role in readers if route.name in BY_ROLE else readers[:1]:
                yield f"{route.name.replace(':', '-')}-{place}-{role}", role, f"{route.path(rule.at)}?{query}"


def is_page(page, path):
    answer = page.request.get(path)
    assert answer.status < 500, path
    return answer.headers["content-type"].startswith("text/html") and "<!DOCTYPE" in answer.text()


def faults_of(page, name, language):
    if page.locator("html").get_attribute("lang") != language:
        yield f"{name} is not in {language}"
    for device, width in WIDTHS.items():
        page.set_viewport_size({"width": width, "height": 500})
        if folder := os.environ.get("PAGE_PICTURES"):
            page.screenshot(path=Path(folder, f"{language}-{device}", f"{name}.png"), full_page=True)
        if page.evaluate("document.documentElement.scrollWidth") > width:
            yield f"{name} in {language} is wider than a {device}"
        if (language, device) in AUDITED:
            page.evaluate(AXE.read_text())
            for violation in page.evaluate("axe.run({resultTypes: ['violations']}).then(found => found.violations)"):
                if violation["impact"] in ("serious", "critical"):
                    yield f"{name} on a {device}: {violation['id']} at {violation['nodes'][0]['html'][:120]}"


@pytest.mark.parametrize("language", dict(settings.LANGUAGES))
def test_every_page_fits_its_window_and_axe_finds_nothing_serious(server_clock, page_of, new_page, language):
    with ThreadPoolExecutor() as apart:  # Signing starts an event loop, and Playwright's has this thread.
        world = apart.submit(committed_world).result()
    server_clock.move_to(world.held.at(2, 10))
    pages = {role: page_of(world.member(role)) for role in (VENDOR, STAFF, MANAGER, AUDITOR)}
    pages[NOBODY] = new_page(base_url=settings.PUBLIC_URL)
    pages[STAFF].goto("/accounts/reauthenticate/")
    pages[STAFF].get_by_label("Password").fill(PASSWORD)
    pages[STAFF].get_by_role("button", name="Confirm").click()

    User.objects.update(language=language)
    cookie = {"name": settings.LANGUAGE_COOKIE_NAME, "value": language, "url": settings.PUBLIC_URL}
    pages[NOBODY].context.add_cookies([cookie])

    faults, seen = [], 0
    for name, role, path in visits(world):
        if is_page(page := pages[role], path):
            page.goto(path)
            if name.startswith("api_reference"):  # A script draws it.
                page.locator(".opblock").first.wait_for()
            seen += 1
            for fault in faults_of(page, name, language):
                print(fault)  # The whole takes minutes, so `-s` shows each as it is found.
                faults.append(fault)
    assert not faults, "\n".join(faults)
    assert seen > 100
