"""Both ends of the rig API."""

import http.client
from contextlib import closing

import pytest

from ocpp_gateway.bench.rig import SET_STATE, STATUS
from ocpp_gateway.simulator.running import RunningCharger
from tests.limits.caps import GIB, MIB, PATIENCE
from tests.limits.edges import tries
from tests.ocpp_gateway.bench.test_rig import server  # noqa: F401

# ruff: noqa: F811


@tries("A rig's reply")
@pytest.mark.parametrize("more", [0, 1, MIB])
def test_a_long_reply_fails_the_step_and_says_why(server, limit, more):
    server.answer = 200, b'{"ev_state": "B"}'.ljust(limit + more)
    reply = server.rig.request("GET", STATUS, {})
    assert (reply.outcome, f"longer than {limit} bytes" in reply.cause) == ("failed" if more else "done", bool(more))


@tries("A request to the simulator's rig")
@pytest.mark.parametrize("more", [0, 1, 8 * GIB])
def test_a_long_request_is_refused_before_it_is_read(server, limit, more):
    body = None if more else b'{"state": "B"}'.ljust(limit)
    with (
        RunningCharger(f"ws://127.0.0.1:{server.server_port}/ocpp/CP", rig_port=0) as charger,
        closing(http.client.HTTPConnection(charger.rig_url.removeprefix("http://"), timeout=PATIENCE)) as connection,
    ):
        connection.request("POST", SET_STATE, body, {"Content-Length": limit + more})
        reply = connection.getresponse()
        assert (reply.status, b"over %d bytes" % limit in reply.read()) == (413 if more else 200, bool(more))
