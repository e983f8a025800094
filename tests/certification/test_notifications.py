from datetime import timedelta

import time_machine
from django.core import mail
from django.db import transaction
from django.urls import reverse
from django.utils import timezone, translation

from certification.models import Notification, Role, User
from certification.services import applications, intake, invitations
from certification.tasks import send_due_mail
from tests.support.cast import client_of


def test_a_new_order_is_mailed_to_the_labs_testers_once(cast):
    order = cast.submitted()
    send_due_mail()
    send_due_mail()
    assert sorted(message.to[0] for message in mail.outbox) == ["manager@example.test", "staff@example.test"]
    assert order.get_absolute_url() in mail.outbox[0].body


def test_mail_that_the_server_refused_is_sent_again_later(cast, settings, monkeypatch):
    order = cast.submitted()
    send_due_mail()
    mail.outbox.clear()
    intake.return_order(order, actor=cast.staff, reason="Line one\nBcc: someone@example.test")

    def refuse(*arguments):
        raise ConnectionRefusedError

    with monkeypatch.context() as patch:
        patch.setattr("certification.tasks.send_mail", refuse)
        send_due_mail()
    send_due_mail()
    assert mail.outbox == []
    with time_machine.travel(timezone.now() + timedelta(minutes=3)):
        send_due_mail()
    assert [message.recipients() for message in mail.outbox] == [["vendor@example.test"]]


def test_each_reader_gets_a_notification_in_their_own_language(cast):
    User.objects.filter(pk=cast.staff.user_id).update(language="zh-hant")
    with translation.override("th"):
        cast.submitted()
    send_due_mail()
    subjects = {message.to[0]: message.subject for message in mail.outbox}
    assert "submitted work order" in subjects["manager@example.test"]
    assert "委託單" in subjects["staff@example.test"]
    assert subjects["staff@example.test"] in client_of(cast.staff).get(reverse("notifications")).text


def test_an_invitation_is_in_the_language_of_its_reader_where_that_is_known(cast):
    User.objects.filter(pk=cast.vendor.user_id).update(language="th")
    for email in (cast.vendor.user.email, "new@example.test"):
        invitations.invite(cast.lab, email, Role.AUDITOR, actor=cast.manager)
    send_due_mail()
    known, newcomer = mail.outbox
    assert ("เชิญคุณ" in known.subject, "invites you" in newcomer.subject) == (True, True)


def test_a_change_that_is_rolled_back_tells_nobody(cast, django_capture_on_commit_callbacks):
    order = cast.draft()
    with django_capture_on_commit_callbacks() as queued, transaction.atomic():
        applications.submit_order(order, actor=cast.vendor)
        assert (Notification.objects.count(), mail.outbox) == (2, [])
        transaction.set_rollback(True)
    send_due_mail()
    assert (Notification.objects.count(), mail.outbox, queued) == (0, [], [])
