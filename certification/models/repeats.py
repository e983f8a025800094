from django.db import models


class HandledRequest(models.Model):
    """A request that is being carried out, or was. Its key is what keeps a repeat of it from acting again."""

    key = models.CharField(max_length=64, primary_key=True)
    fingerprint = models.CharField(max_length=64)
    started_at = models.DateTimeField(db_index=True)
    reply_kept_until = models.DateTimeField(null=True, db_index=True)  # Empty until it is answered.
    sealed_reply = models.TextField(blank=True)  # It may show a new token or key.

    def __str__(self) -> str:
        return self.key
