from certification.background import enqueue_on_commit
from certification.inbox.models import Upload
from routeb.settings import PLAN
from routeb.tasks import read_uploads


def _have_it_read(upload: Upload) -> None:
    enqueue_on_commit(read_uploads, str(upload.box_id))


RECEIVERS = {PLAN: _have_it_read}
