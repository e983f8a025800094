"""What anyone may see, without an account: no more than a report's first page says, and a lab's certificates."""

import io
from uuid import UUID

from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from certification.access import one_or_404
from certification.files import sha256_of
from certification.models import Organisation
from certification.pages import download, posted
from certification.records.access import with_status
from certification.records.chain import signature_findings
from certification.records.forms import DropForm
from certification.records.models import Record, SigningKey
from certification.tenancy import every_tenant, tenant


def by_link(request: HttpRequest, token: str) -> HttpResponse:
    with every_tenant():
        record = with_status(Record.objects.filter(token=token)).first()
    if record is None:
        return render(request, "records/drop.html", {"form": DropForm(), "unknown_link": True}, status=404)
    return _answer(request, record, dropped=False)


def drop(request: HttpRequest) -> HttpResponse:
    """A report is stored as issued, so its hash alone tells, and a stranger's file is never parsed."""
    form = DropForm(*posted(request))
    if not form.is_valid():
        return render(request, "records/drop.html", {"form": form})
    sha256 = sha256_of(form.cleaned_data["report"])
    with every_tenant():
        record = with_status(Record.objects.filter(report_sha256=sha256)).first()
    if record is None:
        return render(request, "records/drop.html", {"form": DropForm(), "unknown_file": True})
    return _answer(request, record, dropped=True)


def _answer(request: HttpRequest, record: Record, *, dropped: bool) -> HttpResponse:
    with tenant(record.lab):
        holds = not signature_findings(record)
    context = {"record": record, "about": record.particulars, "holds": holds, "dropped": dropped, "form": DropForm()}
    with timezone.override(record.lab.zone):
        response = render(request, "records/public.html", context)
    response["X-Robots-Tag"] = "noindex"
    return response


def certificates(request: HttpRequest, lab_id: UUID) -> HttpResponse:
    lab, keys = _keys(lab_id)
    with timezone.override(lab.zone):
        return render(request, "records/certificates.html", {"lab": lab, "keys": keys})


def certificate_file(request: HttpRequest, lab_id: UUID, fingerprint: str = "") -> FileResponse:
    keys = [key for key in _keys(lab_id)[1] if fingerprint in ("", key.fingerprint)]
    if not keys:
        raise Http404
    if fingerprint:
        name = f"{'compromised' if keys[0].compromised_since else 'lab'}-{fingerprint[:8]}.pem"
    else:
        # With none left it is empty and not missing, so that a script which fetches it keeps no stale copy.
        name, keys = "lab.pem", [key for key in keys if not key.compromised_since]
    pem = "".join(key.certificate for key in keys)
    return download(io.BytesIO(pem.encode()), name, "application/x-pem-file")


def _keys(lab_id: UUID) -> tuple[Organisation, list[SigningKey]]:
    lab = one_or_404(Organisation.labs(), pk=lab_id)
    with tenant(lab):
        return lab, list(SigningKey.objects.filter(lab=lab).defer("sealed_key"))
