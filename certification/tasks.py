import logging
from datetime import timedelta
from smtplib import SMTPException

from celery import shared_task
from django.core.mail import send_mail
from django.utils import timezone, translation

from certification.models import Notification
from certification.public_address import public_url
from certification.tenancy import every_tenant
from certification.text import load, render

logger = logging.getLogger(__name__)

MAIL_ATTEMPTS = 12  # With the pause doubling from two minutes, that is nearly three days.


@shared_task
def send_due_mail() -> None:
    with every_tenant():
        due = Notification.objects.filter(mail_due_at__lte=timezone.now(), member__removed_at=None)
        for notification in due.select_related("member__user").order_by("created_at"):
            if _claim(notification):
                _mail(notification)


def _claim(notification: Notification) -> bool:
    """Books the next attempt before making this one, so that a second worker skips it and a crash only delays it."""
    attempt = notification.mail_attempts + 1
    retry_at = timezone.now() + timedelta(minutes=2**attempt) if attempt < MAIL_ATTEMPTS else None
    unclaimed = Notification.objects.filter(pk=notification.pk, mail_attempts=notification.mail_attempts)
    return bool(unclaimed.update(mail_attempts=attempt, mail_due_at=retry_at))


def _mail(notification: Notification) -> None:
    user = notification.member.user
    with translation.override(user.language):
        subject = " ".join(render(load(notification.subject)).split())
        paragraphs = [render(load(paragraph)) for paragraph in notification.paragraphs]
    try:
        send_mail(subject, "\n\n".join([subject, *paragraphs, public_url(notification.path)]), None, [user.email])
    except (SMTPException, OSError) as error:
        logger.warning("Notification %s was not mailed: %s", notification.pk, error)
    else:
        Notification.objects.filter(pk=notification.pk).update(mailed_at=timezone.now(), mail_due_at=None)


PERIODS = {send_due_mail: 60}
