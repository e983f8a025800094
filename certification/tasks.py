import logging
from datetime import timedelta
from importlib import import_module
from smtplib import SMTPException

from celery import shared_task
from django.conf import settings
from django.core.mail import send_mail
from django.utils import timezone

from certification import repeats
from certification.models import Mail
from certification.vault import unseal

logger = logging.getLogger(__name__)

MAIL_ATTEMPTS = 12  # With the pause doubling from two minutes, that is nearly three days.


@shared_task
def send_due_mail() -> None:
    for mail in Mail.objects.filter(due_at__lte=timezone.now()).order_by("id"):
        if _claim(mail):
            try:
                send_mail(mail.subject, unseal(mail.sealed_body).decode(), None, [mail.recipient])
            except (SMTPException, OSError, ValueError) as error:
                logger.warning("Mail %s was not sent: %s", mail.pk, error)
            else:
                mail.delete()


def _claim(mail: Mail) -> bool:
    """Books the next attempt before making this one, so that a second worker skips it and a crash only delays it."""
    attempt = mail.attempts + 1
    retry_at = timezone.now() + timedelta(minutes=2**attempt) if attempt < MAIL_ATTEMPTS else None
    return bool(Mail.objects.filter(pk=mail.pk, attempts=mail.attempts).update(attempts=attempt, due_at=retry_at))


@shared_task
def clear_expired_sessions() -> None:
    import_module(settings.SESSION_ENGINE).SessionStore.clear_expired()


@shared_task
def forget_old_requests() -> None:
    repeats.forget_old_requests()


PERIODS = {send_due_mail: 60, clear_expired_sessions: 3600, forget_old_requests: 300}
