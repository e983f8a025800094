from contextlib import closing
from http.client import HTTPConnection

from django.conf import settings
from django.core.cache import cache

from certification.network import unknown_proxies
from certification.network.proxies import trusted_proxies
from tests.support.cast import client_of
from tests.support.waiting import eventually

FORWARDED = {"X-Forwarded-For": "203.0.113.9"}
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def test_system_status_names_a_proxy_that_is_not_trusted(cast, start_services):
    def warnings():
        return client_of(cast.staff).get("/settings/status/").text.count("through a proxy at 127.0.0.1")

    cache.clear()
    start_services("web", "gateway")
    assert warnings() == 0
    for port, path, headers in (("web", "/accounts/login/", {}), ("ws", "/ocpp/unknown", UPGRADE)):
        with closing(HTTPConnection("127.0.0.1", settings.PORTS[port], timeout=60)) as proxy:
            proxy.request("GET", path, headers=FORWARDED | headers)
            proxy.getresponse()
    eventually(lambda: all(map(unknown_proxies.last_sighting, ("web", "gateway"))))
    assert warnings() == 2


def test_a_trusted_proxy_and_a_direct_caller_are_no_news(db, monkeypatch):
    monkeypatch.setenv("GRIDCERT_TRUSTED_PROXIES", "192.0.2.7")
    monkeypatch.setattr(unknown_proxies, "_unrecorded", [])
    cache.clear()
    unknown_proxies.notice("::ffff:192.0.2.7", {"x-forwarded-for"}, trusted_proxies())
    unknown_proxies.notice("192.0.2.8", {"host"}, trusted_proxies())
    unknown_proxies.record_sighting("web")
    assert unknown_proxies.last_sighting("web") is None
