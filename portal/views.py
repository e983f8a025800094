from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from certification.access import visible_orders
from certification.api.errors import ERRORS
from certification.contributions import from_apps
from certification.models.orders import overdue
from certification.network.public_address import public_url
from certification.pages import MemberRequest, signed_in
from certification.views.orders import sorted_orders

RECENT_ORDERS = 8


@signed_in
def home(request: MemberRequest) -> HttpResponse:
    todos = [todo for find in from_apps("navigation", "todos") for todo in find(request.member)]
    orders = sorted_orders(request, visible_orders(request.member))[:RECENT_ORDERS]
    today = [line for find in from_apps("navigation", "today") for line in find(request.member)]
    late = visible_orders(request.member).filter(overdue()).select_related("assignee__user").order_by("due_on")
    shown = late[:RECENT_ORDERS] if request.member.is_tester else []
    return render(request, "portal/home.html", {"todos": todos, "orders": orders, "today": today, "overdue": shown})


def api_reference(request: HttpRequest) -> HttpResponse:
    """Swagger UI draws it in the browser, from the files that django-ninja ships. It only reads, and takes no token."""
    description = reverse("api:description")
    viewer = {
        "url": description,
        "supportedSubmitMethods": [],
        "defaultModelRendering": "model",
        "defaultModelExpandDepth": 2,
    }
    root = public_url(description.removesuffix("/openapi.json"))
    return render(request, "portal/api_reference.html", {"viewer": viewer, "root": root, "errors": ERRORS})
