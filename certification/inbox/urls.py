from django.urls import path

from certification.inbox import views

app_name = "inbox"
urlpatterns = [
    path("ca.pem", views.authority, name="authority"),
    path("inbox/", views.drop, name="drop"),
    path("inbox/<path:path>", views.drop, name="drop"),
]
