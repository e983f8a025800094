"""What the inbox has lately refused, so that a test which waits in vain for a file can say why."""

from dataclasses import dataclass
from datetime import datetime

from django.core.cache import cache
from django.utils import timezone

from certification.contributions import from_apps
from certification.inbox.models import DropBox
from certification.network.proxies import caller
from certification.text import Text, _

REMEMBERED_SECONDS = 2 * 3600
_MOST = 10
_LONGEST_REPLY = 200


@dataclass(frozen=True)
class Refusal:
    at: datetime
    protocol: str
    reply: str
    is_ours: bool  # A limit or a fault of the lab's, and no mistake of the sender's.

    @property
    def reason(self) -> Text:
        return _("The inbox refused a request by {protocol}: {reply}").of(protocol=self.protocol, reply=self.reply)


def is_watched(box: DropBox) -> bool:
    return any(box.purpose in purposes for purposes in from_apps("uploads", "WATCHED"))


def note_refusal(box: DropBox | None, peer: str, protocol: str, reply: str, *, is_ours: bool = False) -> None:
    """Without a box, the login was refused, and only the address says whose it was."""
    if box and not is_watched(box):
        return
    reply = reply.replace(box.password, "…") if box else reply
    shown = "".join(character for character in reply[:_LONGEST_REPLY] if character.isprintable())
    key = _of_box(box) if box else _of_peer(peer)
    others = [each for each in cache.get(key, []) if (each.protocol, each.reply) != (protocol, shown)]
    kept = sorted([*others, Refusal(timezone.now(), protocol, shown, is_ours)], key=lambda each: each.is_ours)
    cache.set(key, kept[-_MOST:], REMEMBERED_SECONDS)


def refusals_since(start: datetime, box: DropBox, peer: str) -> list[Refusal]:
    found = [each for kept in cache.get_many([_of_box(box), _of_peer(peer)]).values() for each in kept]
    return sorted((each for each in found if each.at >= start), key=lambda each: each.at)


def _of_box(box: DropBox) -> str:
    return f"inbox-refusals:{box.pk}"


def _of_peer(peer: str) -> str:
    return f"inbox-refusals:{caller(peer, '', ())}"
