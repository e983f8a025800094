from datetime import timedelta

import time_machine
from django.core import mail
from django.utils import timezone

from certification.services import intake
from certification.tasks import send_due_mail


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
