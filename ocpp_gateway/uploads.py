"""A charger's diagnostics file has reached the inbox."""

from pathlib import PurePosixPath

from certification.inbox.models import Upload
from certification.inbox.views import UNNAMED
from ocpp_gateway.journal import store
from ocpp_gateway.models import Run
from ocpp_gateway.protocol.journal import Kind, encode_details

DIAGNOSTICS = "diagnostics"


def journal_upload(upload: Upload) -> None:
    run = Run.objects.filter(drop_box=upload.box, ended_at=None).select_related("charger").first()
    if run is None:
        return
    folder, _slash, rest = upload.path.partition("/") if "/" in upload.path else ("", "", upload.path)
    file = {"name": PurePosixPath(rest).name[:255], "size": upload.size, "sha256": upload.sha256}
    entry = store.append(run.charger, Kind.UPLOAD, encode_details(folder=folder, unnamed=rest == UNNAMED, **file))
    run.attach(entry)


RECEIVERS = {DIAGNOSTICS: journal_upload}
WATCHED = (DIAGNOSTICS,)
