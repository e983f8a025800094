from django.urls import path

from certification.views import applications, memberships, orders, steps

urlpatterns = [
    path("memberships/<uuid:member_id>/switch/", memberships.switch_membership, name="membership_switch"),
    path("orders/", orders.order_list, name="orders"),
    path("orders/new/", applications.new_order, name="order_new"),
    path("orders/<uuid:order_id>/", orders.order_overview, name="order"),
    path("orders/<uuid:order_id>/edit/", applications.edit_order, name="order_edit"),
    path("orders/<uuid:order_id>/history/", orders.order_history, name="order_history"),
    path("orders/<uuid:order_id>/steps/<slug:name>/", steps.take_step, name="order_step"),
    path("documents/<uuid:document_id>/", orders.document_download, name="document"),
]
