"""A charger has sent a log to the inbox, or fetched firmware from it."""

from pathlib import PurePosixPath

from certification.inbox.models import Upload
from certification.inbox.views import UNNAMED
from ocpp_gateway.bench.events import Event, encode_event
from ocpp_gateway.journal import store
from ocpp_gateway.models import Run
from ocpp_gateway.protocol.journal import Kind, encode_details

DIAGNOSTICS = "diagnostics"


def journal_upload(upload: Upload) -> None:
    if (run := _run_of(upload)) is None:
        return
    folder, _slash, rest = upload.path.partition("/") if "/" in upload.path else ("", "", upload.path)
    file = {"name": PurePosixPath(rest).name[:255], "size": upload.size, "sha256": upload.sha256}
    entry = store.append(run.charger, Kind.UPLOAD, encode_details(folder=folder, unnamed=rest == UNNAMED, **file))
    run.attach(entry)


def journal_download(file: Upload) -> None:
    if run := _run_of(file):
        folder, _slash, name = file.path.rpartition("/")
        details = {"folder": folder, "name": name, "size": file.size, "sha256": file.sha256}
        store.append(run.charger, Kind.BENCH, encode_event(Event.DOWNLOAD, **details))


def _run_of(file: Upload) -> Run | None:
    return Run.objects.filter(drop_box=file.box_id, ended_at=None).select_related("charger").first()


RECEIVERS = {DIAGNOSTICS: journal_upload}
ON_FETCH = {DIAGNOSTICS: journal_download}
WATCHED = (DIAGNOSTICS,)
