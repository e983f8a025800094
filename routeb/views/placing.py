"""Recording which module under test sits in which meter."""

from collections import Counter
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect

from certification.pages import MemberRequest, posted, refusals_to, signed_in
from certification.text import _
from routeb.access import rotation_to_change
from routeb.bench.importing import METER_ID
from routeb.bench.spreadsheet import LARGEST_FILE, Row, read_spreadsheet
from routeb.campaigns import setup
from routeb.forms.bench import TableForm
from routeb.forms.campaign import ModuleChangeForm, PerMeterForm
from routeb.models import Rotation
from routeb.views.frames import campaign_page

_MODULE_COLUMNS = {
    "meter_id": METER_ID,
    "module": r"(han)?module(serial(no|number)?|id)?|serial(no|number)?|(han)?模組(序號)?",
}


@signed_in
def place_modules(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    """A file only fills the form in, which is its preview."""
    rotation = rotation_to_change(request.member, campaign_id)
    from_file, serials, notes = "from_file" in request.POST, rotation.modules, []
    file_form = TableForm(*posted(request)) if from_file else TableForm()
    if file_form.is_valid():
        with refusals_to(file_form):
            table = read_spreadsheet(file_form.cleaned_data["file"].read(LARGEST_FILE + 1), _MODULE_COLUMNS)
            found, problems = _read_places(rotation, table.rows)
            serials, notes = serials | found, [*problems, *table.notes]
    form = PerMeterForm(None if from_file else posted(request)[0], meters=rotation.bench.meters, serials=serials)
    change = ModuleChangeForm(form.data if form.is_bound else None)
    if form.is_valid() and change.is_valid():
        with refusals_to(form):
            setup.place_modules(
                rotation.campaign, actor=request.member, modules=form.cleaned_data, **change.cleaned_data
            )
            return redirect("routeb:setup", rotation.pk)
    context = {"form": form, "file_form": file_form, "notes": notes, "unsaved": serials != rotation.modules}
    return campaign_page(request, rotation, "modules", tab="setup", change=change, **context)


def _read_places(rotation: Rotation, rows: Sequence[Row]) -> tuple[dict[str, str], list[Any]]:
    from routeb.judging.meters import MeterIndex

    index = MeterIndex(rotation.meter_ids)
    times = Counter(key for row in rows for key in (index[row["meter_id"]], row["module"]))
    found, problems = {}, []
    for row in rows:
        position = index[row["meter_id"]]
        if position < 0:
            problem = index.why_not(row["meter_id"])
        elif not row["module"] or times[position] > 1 or times[row["module"]] > 1:
            problem = _("Each meter and each module must stand in exactly one row.")
        else:
            found[index.meters[position]] = row["module"]
            continue
        problems.append(_("{place}: {problem}").of(place=row.place, problem=problem))
    return found, problems
