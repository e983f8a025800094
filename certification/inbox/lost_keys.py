from collections.abc import Iterator

from certification.inbox.boxes import replace_password
from certification.inbox.models import DropBox


def renew() -> Iterator[str]:
    for box in DropBox.objects.select_related("order"):
        replace_password(box)
        if not box.closed_at:
            yield f"The FTP login {box.username} of work order {box.order} has a new password, for its device."
