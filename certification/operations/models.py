from django.db import models
from django.utils.translation import gettext_lazy as _


class Service(models.TextChoices):
    WEB = "web", _("Pages and API")
    GATEWAY = "gateway", _("Charger gateway")
    WORKER = "worker", _("Scoring, signing and mail")
    CASE_WORKER = "case-worker", _("Charger cases")
    BEAT = "beat", _("Scheduler")
    FTP = "ftp", _("FTP server")


class Heartbeat(models.Model):
    """One process's latest sign of life. It belongs to the installation, not to a tenant."""

    id = models.UUIDField(primary_key=True)
    service = models.CharField(max_length=20, choices=Service)
    since = models.DateTimeField()  # No beat has failed since. Both times are by the database's clock.
    seen_at = models.DateTimeField()
    clock_ahead = models.FloatField()  # Of the database's, in seconds.

    class Meta:
        db_table = "operations_pulse"  # As in earlier releases, whose backups leave this table out by name.

    def __str__(self) -> str:
        return f"{self.service} at {self.seen_at}"


class RecoveryKey(models.Model):
    """What is known of a recovery key, which itself is never stored."""

    generation = models.PositiveIntegerField(primary_key=True)
    salt = models.TextField(blank=True)
    confirmed_fingerprint = models.CharField(max_length=16, blank=True)  # Of the key that is kept elsewhere.
    confirmed_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return str(self.generation)
