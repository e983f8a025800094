"""Django's and allauth's own strings that their catalogues lack or get wrong. Marked here, they come from ours."""

from django.utils.translation import gettext_noop, ngettext_lazy

WORDS = [
    gettext_noop("Bad Token"),
    gettext_noop("Confirm Access"),
    gettext_noop("Current email"),
    gettext_noop("Recipient"),
    gettext_noop("This password is too common."),
    gettext_noop("Your password can’t be a commonly used password."),
    ngettext_lazy(
        "This password is too short. It must contain at least %d character.",
        "This password is too short. It must contain at least %d characters.",
    ),
    ngettext_lazy(
        "Your password must contain at least %(min_length)d character.",
        "Your password must contain at least %(min_length)d characters.",
    ),
]
