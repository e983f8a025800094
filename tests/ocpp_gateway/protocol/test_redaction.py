import base64
import json
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocpp_gateway.protocol.frames import parse_frame
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.redaction import Redactor
from ocpp_gateway.protocol.responder import respond
from tests.ocpp_gateway.protocol.conversation import Conversation

KEY = "00112233445566778899aabbccddeeff"
STARS = "*" * len(KEY)


@pytest.mark.parametrize(
    "frame",
    [
        '[2,"s","ChangeConfiguration",{"key":"AuthorizationKey","value":"KEY"}]',
        '[2,"s","ChangeConfiguration",{ "value" : "KEY", "key" : "authorizationkey" }]',
        '[3,"s",{"configurationKey":[{"key":"A","value":"1"},{"key":"AuthorizationKey","value":"KEY"},{"value":"2"}]}]',
        '[3,"s",{"configurationKey":[{"key":"WifiPassword","readonly":false,"value":"KEY"}]}]',
        '[3,"s",{"configurationKey":[{"key":"AuthorizationKey","readonly":false,"value":"KEY',
        "[3,'s',{'configurationKey':[{'key':'AuthorizationKey','readonly':False,'value':'KEY'}]}]",
        '[4,"s","GenericError","cannot set AuthorizationKey=KEY",{}]',
        '[2,"s","GetDiagnostics",{"location":"ftp://KEY:KEY@127.0.0.1:2121/logs/"}]',
        '[2,"s","GetLog",{"log":{"remoteLocation":"https:\\/\\/KEY@127.0.0.1\\/"}}]',
        '[2,"s","UpdateFirmware",{"location":"https://127.0.0.1/a.bin?v=2&X-Amz-Signature=KEY&b=1"}]',
        '[4,"s","GenericError","tried http://127.0.0.1/,ftp://KEY:KEY@127.0.0.1/",{}]',
    ],
)
def test_a_secret_known_by_its_place_is_hidden_and_nothing_else_is(frame):
    assert Redactor().incoming(frame.replace("KEY", KEY).encode()).decode() == frame.replace("KEY", STARS)


def test_a_password_with_an_at_sign_or_a_slash_is_hidden_whole():
    assert Redactor().incoming(b'"ftp://u:p@ss@host/"') == b'"ftp://*:****@host/"'
    assert Redactor().incoming(b'"ftp://u:pa/ss@host/"') == b'"ftp://*:*****@host/"'


def test_a_frame_without_a_secret_is_left_as_it_is():
    frame = b'[3,"s",{"configurationKey":[{"key":"Url","value":"ws://127.0.0.1:80/ocpp/a@b"}]}]'
    assert Redactor(["a-secret-key", "Url"]).incoming(frame) is frame


def test_a_known_secret_is_hidden_in_every_spelling():
    secret = 'k3y/"with odd+letters'
    redactor = Redactor([secret])
    escaped = json.dumps(secret)[1:-1]
    encoded = base64.b64encode(secret.encode()).decode().rstrip("=")
    for spelling in (
        escaped,
        escaped.replace("/", "\\/"),
        secret.encode().hex().upper(),
        quote(secret, safe=""),
        encoded,
    ):
        hidden = redactor.incoming(f'["<{spelling}>"]'.encode())
        assert json.loads(hidden)[0].strip("<>*/") == ""


def test_a_secret_identity_is_hidden_even_when_cut_to_fit_a_field():
    identity = "q7Zp2LmX9aB4cD6eF8gH1iJ3kL5"
    assert Redactor([identity]).incoming(f'"CP-{identity[:22]}"'.encode()) == b'"CP-' + b"*" * 22 + b'"'


def test_a_secret_that_we_sent_is_hidden_when_echoed():
    redactor = Redactor()
    redactor.outgoing(json.dumps([2, "s", "ChangeConfiguration", {"key": "AuthorizationKey", "value": KEY}]).encode())
    assert redactor.incoming(f'[4,"s","GenericError","bad {KEY}'.encode()).endswith(b"bad " + STARS.encode())


def test_an_id_that_holds_a_secret_is_answered_as_it_came():
    received = b'[2,"secret-identity-1","Heartbeat",{}]'
    talk = Conversation()
    entry = talk.record(Kind.IN, Redactor(["secret-identity"]).incoming(received))
    assert b"secret" not in entry.data
    assert json.loads(respond(talk.state, entry, received))[1] == "secret-identity-1"


@given(st.text() | st.integers(0, 10**18), st.booleans())
def test_filler_keeps_a_values_type_and_its_length_in_bytes_and_characters(value, escaped):
    data = json.dumps([3, "s", {"key": "AuthorizationKey", "value": value}], ensure_ascii=escaped).encode()
    hidden = parse_frame(Redactor().incoming(data)).payload["value"]
    assert (len(Redactor().incoming(data)), type(hidden), len(str(hidden))) == (len(data), type(value), len(str(value)))
    assert set(str(hidden)) <= set("1*/·•🔒")


@pytest.mark.parametrize(
    "frame",
    [
        '[2,"s","SetVariables",{"d":[{"attributeValue":"KEY","variable":{"name":"BasicAuthPassword"}},OTHER]}]',
        '[2,"s","SetVariables",{"d":[OTHER,{"variable":{"name":"BasicAuthPassword"},"attributeValue":"KEY"},OTHER]}]',
        '[2,"s","NotifyReport",{"d":[{"variableAttribute":[{"value":"KEY"}],"variable":{"name":"BasicAuthPassword"}}]}]',
        '[2,"s","SetVariables",{"d":[{"variable":{"name":"BasicAuthPassword"},"attributeValue":"KEY',
        '[2,"s","SetNetworkProfile",{"connectionData":{"apn":{"apn":"internet","apnPassword":"KEY"}}}]',
    ],
)
def test_the_passwords_of_ocpp_2_are_hidden_and_learnt(frame):
    frame, redactor = frame.replace("OTHER", '{"attributeValue":"60","variable":{"name":"Interval"}}'), Redactor()
    assert redactor.of_newer_ocpp(frame.replace("KEY", KEY).encode()).decode() == frame.replace("KEY", STARS)
    assert redactor.incoming(KEY.encode()).decode() == STARS


@pytest.mark.parametrize(
    ("word", "frame", "hidden"),
    [
        ("1", '[4,"1","GenericError","no 1 in 11",{}]', '[4,"1","GenericError","no * in 11",{}]'),
        ("CP1", r'[4,"a","GenericError","no\nCP1",{}]', r'[4,"a","GenericError","no\n***",{}]'),
        ("01", '[3,"a",{"currentTime":"2027-01-01T01:01:01Z"}]', None),
        ("7000001", '[3,"7000001",{"transactionId":7000001}]', None),
        ("SIM-0001", '[2,"a","RemoteStartTransaction",{"idTag":"SIM-0001"}]', None),
        ("charge", '[2,"a","ClearChargingProfile",{"chargingProfilePurpose":"ChargePointMaxProfile"}]', None),
    ],
)
def test_a_word_is_hidden_only_from_a_platform_and_blots_out_no_evidence(word, frame, hidden):
    redactor = Redactor()
    redactor.add_word(word)
    assert redactor.from_platform(frame.encode()).decode() == (hidden or frame)
    assert redactor.incoming(frame.encode()).decode() == frame
