"""What views are made of. A view looks its object up first, so that another tenant gets 404 before anything else."""

from certification.pages.downloads import download
from certification.pages.frames import LINES_OF_A_KIND, Todo, lab_page, links_from_apps, order_page, settings_page
from certification.pages.lists import PAGE_SIZE, narrowed, paged, searched, sorted_by, words_sought
from certification.pages.refusals import refusals_to
from certification.pages.requests import (
    MemberRequest,
    View,
    post_only,
    posted,
    refusals_as_messages,
    signed_in,
    takes_bodies_up_to,
)

__all__ = [
    "LINES_OF_A_KIND",
    "PAGE_SIZE",
    "MemberRequest",
    "Todo",
    "View",
    "download",
    "lab_page",
    "links_from_apps",
    "narrowed",
    "order_page",
    "paged",
    "post_only",
    "posted",
    "refusals_as_messages",
    "refusals_to",
    "searched",
    "settings_page",
    "signed_in",
    "sorted_by",
    "takes_bodies_up_to",
    "words_sought",
]
