from django.http import HttpResponse
from django.shortcuts import render

from certification.access import visible_orders
from certification.contributions import from_apps
from certification.pages import MemberRequest, signed_in
from certification.views.orders import sorted_orders

RECENT_ORDERS = 8


@signed_in
def home(request: MemberRequest) -> HttpResponse:
    todos = [todo for find in from_apps("navigation", "todos") for todo in find(request.member)]
    orders = sorted_orders(request, visible_orders(request.member))[:RECENT_ORDERS]
    return render(request, "portal/home.html", {"todos": todos, "orders": orders})
