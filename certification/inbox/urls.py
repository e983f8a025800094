from django.urls import path, re_path

from certification.inbox import views

app_name = "inbox"
urlpatterns = [
    path("ca.pem", views.authority, name="authority"),
    path("inbox/", views.drop, name="drop"),
    path("inbox/<path:path>", views.drop, name="drop"),
    re_path(r"^upload/(?P<login>[^/]+)/(?P<folder>[^/]+)(?P<name>(?:/.*)?)$", views.upload, name="upload"),
]
