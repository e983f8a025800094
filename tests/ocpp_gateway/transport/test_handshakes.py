import socket
import ssl

import pytest
from django.conf import settings

from certification.services import intake
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.services.chargers import admit_first_comer
from ocpp_gateway.transport.admission import KEPT_HANDSHAKES
from ocpp_gateway.transport.credentials import Credential
from tests.ocpp_gateway.transport.bench import refusals, trusting
from tests.ocpp_gateway.transport.wire import basic, call_text, frame

pytestmark = [pytest.mark.services("gateway"), pytest.mark.usefixtures("services")]


def test_a_legal_charger_is_journalled_and_gets_no_finding(sample):
    wire = sample.booted()
    assert wire.headers["sec-websocket-protocol"] == "ocpp1.6"
    assert [entry.kind for entry in sample.entries()] == [Kind.CONNECTED, Kind.IN, Kind.OUT]
    connected = sample.events(Kind.CONNECTED)[0]
    assert (connected["peer"], connected["secure"], connected["credential"]) == ("127.0.0.1", False, "official")
    assert sample.rules() == set()
