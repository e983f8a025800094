import json

import pytest

from ocpp_gateway.bench.terms import Device, Features, InvalidTerms, LabSettings, Terms


def test_terms_survive_json():
    terms = Terms("wallbox", 1, "rehearsal", Features(dc=True), Device(serial="ก-1"), LabSettings(status_wait=20))
    assert Terms.load(json.loads(json.dumps(terms.dump()))) == terms


def test_absent_keys_take_their_defaults():
    assert Terms.load({"plan": "wallbox", "version": 1, "features": {"phases": 1}}).settings.call_timeout == 30


@pytest.mark.parametrize(
    ("stored", "name"),
    [
        ({"timings": "fast"}, "timings"),
        ({"features": {"phases": 4}}, "phases"),
        ({"features": {"phases": True}}, "phases"),
        ({"features": {"colour": "red"}}, "terms"),
        ({"features": []}, "terms"),
        ({"settings": {"low_amps": 12}}, "medium_amps"),
        ({"settings": {"card_a": "AB", "card_b": "ab"}}, "card_b"),
        ({"settings": {"card_a": "A" * 21}}, "card_a"),
    ],
)
def test_wrong_terms_are_refused_by_name(stored, name):
    with pytest.raises(InvalidTerms) as refusal:
        Terms.load({"plan": "wallbox", "version": 1, **stored})
    assert refusal.value.name == name
