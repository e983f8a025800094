from django.urls import include, path

app_name = "chargers"
urlpatterns = [
    path("orders/<uuid:order_id>/charger/<slug:purpose>/", include("ocpp_gateway.views.urls")),
    path("", include("ocpp_gateway.runs.urls")),
]
