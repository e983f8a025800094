"""Ways to look at an installation that an earlier release wrote."""

import base64
import hashlib
import html
import io
import json
import re
import time
from collections import Counter
from contextlib import redirect_stdout, suppress
from functools import cache
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.urls import resolve, reverse

from certification.files import every_stored, read_stored
from certification.quotas import loose_files
from certification.records.keyring import identity_of
from certification.records.models import Recheck, Record, SigningKey
from certification.records.tasks import recheck_records
from certification.services.moving import move_campaign
from certification.tenancy import every_tenant
from certification.text import load, render
from certification.vault import unseal
from routeb.models import Week
from routeb.tasks import catch_up

# Sentences that are made as they are asked for, in the wording of the day.
_WORDING = {"sentence", "missing", "blockers"}
_LINK = re.compile(r'(?:href|hx-get|src)="(/[^"#]*)')
# One page of each kind is opened, and more of those that lead to the rest.
_MORE = {"order": 3, "chargers:runs": 2, "routeb:campaign": 2, "routeb:week": 2}
# These show nothing that was stored, or are slow to repeat in a PDF or a workbook what a page has shown.
_NOT_OPENED = ("account_", "mfa_", "api_reference", "operations:", "order_pdf", "chargers:run_report")
_NOT_OPENED += ("records:draft", "records:export", "routeb:bench_export", "routeb:results")


def replies(person):
    client = Client(SERVER_NAME="127.0.0.1", headers={"Authorization": f"Bearer {person['token']}"})
    return {path: _content(path, client.get(f"/api/v1{path}")) for path in person["requests"]}


def _content(path, response):
    assert response.status_code == 200, (path, response.getvalue())
    if path.endswith("/trace"):
        return [json.loads(line) for line in response.getvalue().splitlines()]
    if response.streaming:
        return hashlib.sha256(response.getvalue()).hexdigest()
    return json.loads(response.content, object_hook=lambda each: {k: v for k, v in each.items() if k not in _WORDING})


def pages(person, totp):
    """Signs in, follows the links from their orders and the home page, and gives the names of the views opened."""
    client = Client(SERVER_NAME="127.0.0.1")
    page = client.post(reverse("account_login"), {"login": person["email"], "password": person["password"]})
    if page.url == reverse("mfa_authenticate"):
        authenticator = TOTP(base64.b32decode(totp), 6, SHA1(), 30)
        page = client.post(page.url, {"code": authenticator.generate(time.time()).decode()})
    assert page.url == "/"
    waiting = [reverse("order", args=[id]) for id in person["orders"]] + ["/"]
    seen, views = set(waiting), Counter()
    for link in waiting:
        view = resolve(urlsplit(link).path).view_name
        if views[view] < _MORE.get(view, 1) and not view.startswith(_NOT_OPENED):
            views[view] += 1
            page = client.get(link, follow=True)
            assert page.status_code == 200, (link, page.status_code)
            content = page.getvalue()
            links = map(html.unescape, _LINK.findall(content.decode())) if "html" in page["Content-Type"] else ()
            new = [each for each in dict.fromkeys(links) if each not in seen and _is_new_page(each)]
            waiting += new
            seen.update(new)
    return sorted(views)


def public_status(path):
    return Client(SERVER_NAME="127.0.0.1").get(path).status_code


def _is_new_page(link):
    return not link.startswith(settings.STATIC_URL) and "sort=" not in link


def secrets():
    """Everything sealed, opened. Each signing key must also fit its certificate."""
    with every_tenant():
        for identity in map(identity_of, SigningKey.objects.filter(replaced_at=None)):
            assert identity.key.public_key() == identity.certificate.public_key()
    return [unseal(value).hex() for name, value in _values() if name.startswith("sealed") and value]


def faults_in_storage():
    """What the models name and the database or the file store lacks, as after an edit to a released migration."""
    with connection.cursor() as cursor:
        for model in apps.get_models():
            present = connection.introspection.get_constraints(cursor, model._meta.db_table)
            declared = [*model._meta.constraints, *model._meta.indexes]
            yield from (f"{model.__name__} lacks {each.name}" for each in declared if each.name not in present)
    for name, value in _values():
        if name.endswith("sha256") and value and hashlib.sha256(read_stored(value)).hexdigest() != value:
            yield f"the file {value} is damaged"


@cache
def _values():
    """Loads every column of every row."""
    with every_tenant():
        return [item for model in apps.get_models() for row in model._base_manager.values() for item in row.items()]


def audit_trails():
    with redirect_stdout(io.StringIO()) as output, suppress(SystemExit):
        call_command("check_audit_trail", json=True)
    return json.loads(output.getvalue())["labs"]


def judged_again():
    """As an auditor does it in the portal, which also compares the bundle with the portal's own evidence."""
    with every_tenant():
        jobs = [Recheck.objects.create(lab=each.lab, actor=each.signer, record=each) for each in Record.objects.all()]
        recheck_records()
        return {job.record.order.plan: _recheck(Recheck.objects.get(pk=job.pk)) for job in jobs}


def _recheck(job):
    return {"authentic": job.authentic, "reproduced": job.reproduced, "findings": render(load(job.findings))}


def finished(week_id):
    """How many scores a week has before and after the first sweep."""
    with every_tenant():
        week = Week.objects.get(pk=week_id)
        before = week.scores.count()
        if week.campaign.is_outdated:
            move_campaign(week.campaign, actor=week.campaign.testers.first())
        catch_up()
        return [before, week.scores.count()]


def removable_files():
    """Those that would go if a vendor uploaded the same bytes to a draft, and deleted it."""
    return sorted(set(every_stored()) - loose_files._named(set(every_stored())))
