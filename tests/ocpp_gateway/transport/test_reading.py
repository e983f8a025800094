"""Reading requests and settings, without a socket."""

from ipaddress import ip_network

import pytest
from hypothesis import given
from hypothesis import strategies as st

from certification.console import UnusableInput
from certification.network.proxies import trusted_proxies
from ocpp_gateway.transport.limits import Waits
from ocpp_gateway.transport.upgrades import masked, read_upgrade

LATIN = st.text(st.characters(max_codepoint=255))


@given(LATIN, LATIN, LATIN)
def test_any_request_can_be_read_and_shown(target, authorization, forwarded):
    headers = {"authorization": f"Basic {authorization}", "x-forwarded-for": forwarded}
    upgrade = read_upgrade(f"GET {target} HTTP/1.1", headers, "10.0.0.1", False, [ip_network("10.0.0.0/8")])
    assert upgrade.login is None or b":" in upgrade.login
    assert not upgrade.identity or upgrade.path.strip("/")
    assert masked(upgrade.path).isprintable()
    assert ip_network(upgrade.peer).num_addresses == 1


@pytest.mark.parametrize(
    ("peer", "forwarded", "believed"),
    [
        ("10.0.0.1", "192.0.2.1, 198.51.100.2, 10.0.0.2", ("198.51.100.2", True)),
        ("::ffff:10.0.0.1", "192.0.2.1, unknown", ("10.0.0.1", True)),
        ("198.51.100.2", "192.0.2.1", ("198.51.100.2", False)),
    ],
)
def test_forwarded_headers_count_only_as_far_as_trusted_proxies_wrote_them(peer, forwarded, believed):
    headers = {"x-forwarded-for": forwarded, "x-forwarded-proto": "https"}
    upgrade = read_upgrade("GET /ocpp/a HTTP/1.1", headers, peer, False, [ip_network("10.0.0.0/8")])
    assert (upgrade.peer, upgrade.is_secure) == believed


@pytest.mark.parametrize(
    ("variable", "value", "read"),
    [
        ("GRIDCERT_GATEWAY_PATIENCE_SECONDS", "nan", Waits.from_environment),
        ("GRIDCERT_GATEWAY_SILENCE_SECONDS", "soon", Waits.from_environment),
        ("GRIDCERT_TRUSTED_PROXIES", "10.0.0.1, proxy", trusted_proxies),
    ],
)
def test_an_unusable_setting_is_named(monkeypatch, variable, value, read):
    monkeypatch.setenv(variable, value)
    with pytest.raises(UnusableInput, match=variable):
        read()
