from typing import Any

from django.apps import AppConfig
from django.core.management import call_command
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.translation import gettext

from certification.text import use_translator


class CertificationConfig(AppConfig):
    name = "certification"

    def ready(self) -> None:
        from certification.models.append_only import prepare_triggers

        use_translator(gettext)
        pre_migrate.connect(prepare_triggers, sender=self)
        post_migrate.connect(_finish_schema, sender=self)


def _finish_schema(using: str, **_signal: Any) -> None:
    from certification.models.append_only import install_triggers

    install_triggers(using)
    call_command("createcachetable", database=using, verbosity=0)
