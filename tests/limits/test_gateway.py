"""The real gateway, with its usual patience."""

import socket
import time
from contextlib import suppress

import pytest
from django.conf import settings

from ocpp_gateway.protocol.journal import Kind
from tests.limits.caps import GIB, KIB, PATIENCE, linux_only
from tests.limits.edges import tries
from tests.ocpp_gateway.transport.bench import refusals
from tests.ocpp_gateway.transport.conftest import sample, sample_of  # noqa: F401
from tests.ocpp_gateway.transport.test_endurance import pouring
from tests.ocpp_gateway.transport.wire import call_text, frame
from tests.support.waiting import eventually

# ruff: noqa: F811
pytestmark = [
    linux_only,
    pytest.mark.acceptance,
    pytest.mark.services("gateway"),
    pytest.mark.usefixtures("capped_services"),
]
BURST_SECONDS = 10


def connection():
    return socket.create_connection(("127.0.0.1", settings.PORTS["ws"]), PATIENCE)


@tries("A frame")
@pytest.mark.parametrize("manner", ["whole", "in fragments", "announced as huge"])
def test_a_frame_past_the_limit_ends_the_connection_and_the_earlier_ones_are_kept(sample, limit, manner):
    wire, text = sample.booted(), call_text("Heartbeat").ljust(limit)
    wire.send(text)
    assert wire.receive()[0] == 3
    past = {
        "whole": frame(text + " ")[:100],
        "in fragments": frame(text, final=False) + frame(" ", 0),
        "announced as huge": b"\x81\xff" + (8 * GIB).to_bytes(8) + bytes(100),
    }
    wire.socket.sendall(past[manner])
    assert (wire.close_code(), sample.ending(), sample.rules()) == (1009, ("misconduct", 1009), {"frame-too-large"})
    assert sample.entries(Kind.IN)[-1].data == text.encode()


@tries("Nesting in a frame")
@pytest.mark.parametrize("more", [0, 1, 400_000])
def test_a_deep_frame_is_kept_and_answered_with_an_error(sample, limit, more):
    wire, depth = sample.booted(), limit + more - 2
    wire.send(text := '[2,"deep","Heartbeat",{"a":%s}]' % ("[" * depth + "]" * depth))
    kind, message_id, *_rest = wire.receive()
    assert (kind, message_id, "frame-too-deep" in sample.rules()) == (4 if more else 3, "deep", bool(more))
    assert sample.entries(Kind.IN)[-1].data == text.encode()


@tries("Frames waiting for a commit, per connection")
@pytest.mark.parametrize("more", [0, 1])
def test_a_flood_is_named_and_every_frame_of_it_is_answered(sample, limit, more):
    wire, ids = sample.booted(), [f"f{each}" for each in range(limit + more)]
    wire.socket.sendall(b"".join(frame(call_text("Heartbeat", id=each)) for each in ids))
    assert [wire.receive()[1] for _each in ids] == ids
    assert ("flooding" in sample.rules()) == bool(more)


def seconds_to_send(sample, count, size):
    started, wire = time.monotonic(), sample.booted()
    for first in range(0, count, 20):
        ids = [f"r{each}" for each in range(first, min(first + 20, count))]
        wire.socket.sendall(b"".join(frame(call_text("Heartbeat", id=each).ljust(size)) for each in ids))
        assert [wire.receive()[1] for _each in ids] == ids
    assert "flooding" not in sample.rules()
    return time.monotonic() - started


@tries("Frames a second, per connection")
def test_frames_past_the_burst_are_slowed_and_all_answered(sample, limit):
    assert seconds_to_send(sample, limit * (BURST_SECONDS + 11), 0) > 10


@tries("Bytes a second, per connection")
def test_bytes_past_the_burst_are_slowed_and_all_answered(sample, limit):
    assert seconds_to_send(sample, limit // (64 * KIB) * (BURST_SECONDS + 11), 64 * KIB) > 10


@tries("Time for a charger to read what we sent")
def test_a_charger_that_does_not_read_is_dropped_in_time(sample, limit):
    wire, started = sample.booted(), time.monotonic()
    with pouring(wire, frame(call_text("Heartbeat", id="long " * 10_000))):
        eventually(lambda: "not-reading" in sample.rules())
    assert limit <= time.monotonic() - started < 2 * limit
    assert sample.ending()[0] == "misconduct"


@tries("A handshake")
@pytest.mark.parametrize(("more", "status"), [(0, b"404"), (1, b"431")])
def test_a_long_handshake_is_refused_and_listed(limit, more, status):
    head = (
        b"GET /ocpp/nobody HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        b"Sec-WebSocket-Key: c2l4dGVlbiBieXRlcy4uLg==\r\nSec-WebSocket-Version: 13\r\nCookie: "
    )
    with connection() as client:
        client.sendall(head.ljust(limit + more - 4, b"x") + b"\r\n\r\n")
        assert client.recv(100).split()[1] == status
    assert (f"longer than {limit} bytes" in str(refusals()[0].values)) == bool(more)


@tries("Time for a handshake")
def test_an_unfinished_handshake_is_dropped_and_listed(limit):
    started = time.monotonic()
    with connection() as client:
        client.sendall(b"GET /ocpp/nobody HTTP/1.1\r\n")
        with suppress(ConnectionResetError):
            client.recv(100)
    assert limit - 2 <= time.monotonic() - started < 2 * limit  # The library's timers are coarse.
    assert "never ended" in str(refusals()[0].values)
