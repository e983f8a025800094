from collections.abc import Iterator

from certification.inbox.boxes import replace_password
from certification.inbox.models import DropBox


def renew() -> Iterator[str]:
    for box in DropBox.objects.select_related("order"):
        replace_password(box)
        if not box.closed_at:
            owner = f"work order {box.order}" if box.order else box.lab
            yield f"The FTP login {box.username} of {owner} has a new password, for its device."
