from django.urls import reverse

from certification.models import Member
from certification.schemes import Link
from certification.text import _


def settings_tabs(member: Member) -> list[Link]:
    return [Link("status", _("System status"), reverse("operations:status"))] if member.is_tester else []
