"""The status page's lines. Each says how a part is, and what to do if it is not well."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Max
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from certification.contributions import from_apps
from certification.files import lost_files
from certification.models import Mail, Organisation
from certification.network.unknown_proxies import last_sighting
from certification.operations import probes, recovery
from certification.operations.heartbeats import living
from certification.operations.models import Heartbeat, Service
from certification.quotas.usage import disk_is_low
from certification.records.services.keys import current_key

GOOD, DOUBTFUL, BAD = "pass", "incomplete", "fail"  # The stylesheet's tones.
LONG_QUEUE = 100
LITTLE_ROOM_GIB, NO_ROOM_GIB = 10, 1
FILES_NAMED = 5
SOON = timedelta(days=30)
CLOCK_TOLERANCE_SECONDS = 1


@dataclass(frozen=True)
class Line:
    title: str
    tone: str
    sentence: str
    moment: datetime | None = None
    managers_page: str = ""

    @property
    def word(self) -> str:
        return {GOOD: _("In order"), DOUBTFUL: _("Needs attention"), BAD: _("Not working")}[self.tone]


def sections_for(lab: Organisation) -> dict[str, list[Line]]:
    heartbeats = list(living())
    return {
        _("Services"): [*_services(heartbeats), *_unknown_proxies()],
        _("Queues"): [*_queues(), _mail()],
        _("Storage"): [_files(), _disk(), *_safekeeping(lab)],
        _("Certificates and clocks"): [*_certificates(lab), _clock(heartbeats)],
    }


def _services(heartbeats: list[Heartbeat]) -> Iterator[Line]:
    last_seen = dict(Heartbeat.objects.values_list("service").annotate(Max("seen_at")))
    for service, title in Service.choices:
        if count := sum(heartbeat.service == service for heartbeat in heartbeats):
            yield Line(str(title), GOOD, _("Processes running: %(count)s") % {"count": count})
        elif service in last_seen:
            yield Line(str(title), BAD, _("It is not running. Last seen:"), last_seen[service])
        else:
            yield Line(str(title), BAD, _("It is not running."))


def _queues() -> Iterator[Line]:
    lengths = probes.queue_lengths()
    if not lengths:
        yield Line("Redis", BAD, _("It does not answer. Evidence is still stored, but tests and reports wait."))
    else:
        tone = DOUBTFUL if lengths["default"] > LONG_QUEUE else GOOD
        yield Line(str(Service.WORKER.label), tone, _("Waiting: %(count)s") % {"count": lengths["default"]})
    for lines in from_apps("status_lines", "queues"):
        yield from lines()


def _mail() -> Line:
    if not settings.HAS_MAIL_SERVER:
        return Line(_("Mail"), GOOD, _("No mail server is set, so nothing is sent. Notices appear in the portal."))
    if refused := Mail.objects.filter(attempts__gt=1).count():
        return Line(_("Mail"), DOUBTFUL, _("Refused by the mail server: %(count)s") % {"count": refused})
    return Line(_("Mail"), GOOD, _("Waiting: %(count)s") % {"count": Mail.objects.count()})


def _unknown_proxies() -> Iterator[Line]:
    sentence = _(
        "Requests came through a proxy at %(address)s that is not trusted, so everyone behind it counts as one caller. "
        "If it is yours, add it to GRIDCERT_TRUSTED_PROXIES. Last seen:"
    )
    for service in (Service.WEB, Service.GATEWAY):
        if seen := last_sighting(service.value):
            yield Line(str(service.label), DOUBTFUL, sentence % {"address": seen.address}, seen.at)


def _files() -> Line:
    if probes.reachable()["files"]:
        return Line(_("File store"), GOOD, _("A trial file was stored and read back."))
    return Line(_("File store"), BAD, _("No file can be stored, so uploads are refused."))


def _safekeeping(lab: Organisation) -> Iterator[Line]:
    with suppress(OSError):  # The file store's own line tells of an outage.
        yield _stored_files()
    if lab == Organisation.first_lab():
        yield _recovery_key()


def _stored_files() -> Line:
    if lost := lost_files(rechecked=FILES_NAMED):
        sentence = _("Missing or damaged: %(count)s. Put them back from a backup, beginning with %(names)s.")
        names = ", ".join(sha256[:16] for sha256 in lost[:FILES_NAMED])
        return Line(_("Stored files"), BAD, sentence % {"count": len(lost), "names": names})
    return Line(_("Stored files"), GOOD, _("Each is checked when it is read. None was found missing or damaged."))


def _recovery_key() -> Line:
    state, title, page = recovery.current(), _("Recovery key"), reverse("operations:recovery_key")
    if recovery.is_confirmed(state):
        return Line(title, GOOD, _("A manager confirmed that it is stored elsewhere:"), state.confirmed_at, page)
    sentence = _("A manager must store it away from this server. Without it, the keys in a backup cannot be opened.")
    return Line(title, DOUBTFUL, sentence, managers_page=page)


def _disk() -> Line:
    free, total = (size / 2**30 for size in probes.disk_space())
    tone = BAD if free < NO_ROOM_GIB else DOUBTFUL if free < LITTLE_ROOM_GIB else GOOD
    sizes = {"free": f"{free:,.1f}", "total": f"{total:,.1f}"}
    sentence = _("%(free)s GiB of %(total)s GiB are free.") % sizes
    if disk_is_low():
        sentence += " " + _("Rehearsals and drafts are stopped, to leave that to official tests.")
    return Line(_("Disk"), tone, sentence)


def _certificates(lab: Organisation) -> Iterator[Line]:
    yield _expiry(_("Certificate of wss and FTPS"), probes.tls_expiry())
    if key := current_key(lab):
        yield _expiry(_("Signing key"), key.valid_until)


def _expiry(title: str, until: datetime) -> Line:
    left = until - timezone.now()
    if left < timedelta(0):
        return Line(title, BAD, _("It must be replaced. It expired:"), until)
    return Line(title, DOUBTFUL if left < SOON else GOOD, _("It expires:"), until)


def _clock(heartbeats: list[Heartbeat]) -> Line:
    offset = max((abs(heartbeat.clock_ahead) for heartbeat in heartbeats), default=0)
    seconds = {"seconds": f"{offset:.2f}"}
    if offset > CLOCK_TOLERANCE_SECONDS:
        sentence = _("A service's clock is %(seconds)s s off the database's. Synchronise them before you test.")
        return Line(_("Clocks"), BAD, sentence % seconds)
    return Line(_("Clocks"), GOOD, _("Every service's clock is within %(seconds)s s of the database's.") % seconds)
