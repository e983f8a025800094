"""Draws one of the portal's templates as a file that needs nothing else, with no installation behind it."""

from pathlib import Path
from typing import Any

from django.conf import settings
from django.template import Context, Engine

import certification

_APP = Path(__file__).parent.parent
_STYLES = (
    Path(certification.__file__).parent / "static" / "gridcert" / "gridcert.css",
    _APP / "static" / "ocpp_gateway" / "chargers.css",
    _APP / "static" / "ocpp_gateway" / "story.css",
)


def styles(*more: str) -> str:
    paths = (*_STYLES, *(_APP / "static" / "ocpp_gateway" / name for name in more))
    return "\n".join(path.read_text("utf-8") for path in paths)


def standalone_page(template: str, **context: Any) -> str:
    if not settings.configured:
        settings.configure(USE_I18N=False)
    engine = Engine(
        dirs=[str(_APP / "templates")],
        builtins=["django.templatetags.i18n"],
        libraries={"chargers": "ocpp_gateway.templatetags.chargers", "l10n": "django.templatetags.l10n"},
    )
    return engine.render_to_string(template, Context({"styles": styles(), **context}))  # type: ignore[arg-type]
