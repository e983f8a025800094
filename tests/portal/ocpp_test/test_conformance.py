import json
import re
import shlex
import socket
from base64 import b64decode
from dataclasses import replace
from hashlib import sha256

import pytest

from certification.console import UnusableInput
from ocpp_gateway.cli import simulate_charger
from ocpp_gateway.plans.virtual import features_of
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.running import RunningCharger
from portal.launcher.ports import free_addresses
from portal.ocpp_test.options import parse
from tests.portal.ocpp_test.invoking import ocpp_test, verdicts


@pytest.fixture
def firmware(tmp_path):
    """The flags, with the files that the simulator writes."""
    assert simulate_charger.main(["--write-firmware", str(tmp_path / "maker")]) == 0
    names = {"image": "firmware.bin", "signature": "firmware.sig", "certificate": "signer.pem"}
    return {f"--firmware-{kind}": tmp_path / "maker" / name for kind, name in names.items()}


def words(flags):
    return [str(word) for pair in flags.items() for word in pair]


def test_what_is_not_declared_is_read_from_the_charger(tmp_path, firmware):
    profiles = ("RemoteTrigger", "SmartCharging")
    hardware = Hardware(profiles=profiles, security_profiles=(), fixed_cable=True, offline_starts=False)
    arguments = ["--plan", "ocpp16", "--case", "TC_019_CS,reservation", "--no-offline-starts", "--cache"]
    arguments += ["--unattended", "--json", "--html", tmp_path / "page.html", *words(firmware)]
    with ocpp_test(tmp_path, *arguments) as run, RunningCharger(f"{run.endpoint}/box", hardware=hardware):
        results = run.results()
    assert results["terms"]["features"] == vars(replace(features_of(hardware), lowest_output_watts=0))
    assert results["terms"]["firmware"]["sha256"] == sha256(firmware["--firmware-image"].read_bytes()).hexdigest()
    assert "Read from the charger: smart charging, no firmware management," in run.said
    assert "no security profile 3, fixed cable.\nAssumed: no DC output, card reader, no backup power." in run.said
    assert (results["verdict"], verdicts(results)["TC_019_CS"]) == ("pass", "pass")
    by_profile = {each["id"]: each["verdict"] for each in results["profiles"]}
    assert (by_profile["core"], by_profile["reservation"]) == ("incomplete", "skipped")
    times = {each["action"]: each for each in results["response_times"]}
    assert 0 <= times["GetConfiguration"]["median_ms"] <= times["GetConfiguration"]["slowest_ms"]
    assert "UnlockConnector" not in times  # That came before the run.
    page = (tmp_path / "page.html").read_text()
    assert "Verdict by profile" in page
    assert "<td>GetConfiguration</td>" in page
    run.assert_replays()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_win_over_the_file(tmp_path, encoding):
    file = tmp_path / "declared.json"
    file.write_text(
        json.dumps({"reservation": False, "cache": False, "dc": True, "security_profile_3": True}), encoding
    )
    options = parse(["--plan", "ocpp16", "--declare", str(file), "--cache", "--ac", "--security-profiles", "2, 1"])
    features = options.terms.features
    assert (features.reservation, features.cache, features.dc) == (False, True, False)
    assert features.security_profiles == (1, 2)
    assert options.declared == {"reservation", "cache", "dc", *(f"security_profile_{each}" for each in "123")}
    assert parse(["--plan", "ocpp16", "--security-profiles", "none"]).terms.features.security_profiles == ()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is not JSON"),
        ("[" * 60_000, "it is not JSON"),
        (" " * 70_000, "larger than 64 KiB"),
        ("[]", "expected an object"),
        ('{"reservations": true}', "no feature 'reservations'; choose from dc,"),
        ('{"cache": "no"}', "cache must be true or false"),
        ('{"phases": 4}', "phases: Give a number from 1 to 3"),
    ],
    ids=lambda each: each[:20],
)
def test_a_wrong_declaration_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "declared.json").write_text(content)
    with pytest.raises(UnusableInput, match=f"--declare: .*declared.json: .*{cause}"):
        parse(["--plan", "ocpp16", "--declare", str(tmp_path / "declared.json")])


def test_a_signature_is_the_same_in_every_form(firmware):
    file = firmware["--firmware-signature"]
    text = file.read_text()
    folded = f"{text[:64]}\r\n{text[64:]}\r\n"
    for content in (text.encode(), b64decode(text), folded.encode("utf-8-sig"), folded.encode("utf-16")):
        file.write_bytes(content)
        assert parse(["--plan", "ocpp16", *words(firmware)]).terms.firmware.signature == text


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        ("image", b"", "it is empty"),
        ("signature", b"", "too short"),
        ("signature", b"-----BEGIN CERTIFICATE-----\n" + b"Mz" * 100, "neither base64 nor"),
        ("signature", b"3045ab" * 24, "neither base64 nor"),
        ("signature", bytes(range(256)) * 3, "longer than the 800 characters"),
        ("certificate", b"\x30\x82 and no more", "holds no certificate"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_unusable_firmware_is_refused_with_its_cause(firmware, kind, content, cause):
    firmware[f"--firmware-{kind}"].write_bytes(content)
    with pytest.raises(UnusableInput, match=f"--firmware-{kind}: .*{cause}"):
        parse(["--plan", "ocpp16", *words(firmware)])


@pytest.mark.parametrize(
    "hardware",
    [
        Hardware(dc=True, connectors=2, backup_power=True),
        Hardware(profiles=(), security_profiles=(), card_reader=False, cache=False, offline_starts=False),
        Hardware(phases=1, model="Two words", profiles=("Reservation",), security_profiles=(2, 3), fixed_cable=True),
    ],
)
def test_the_flags_that_the_simulator_lists_for_a_shape_make_that_shape(hardware):
    given = simulate_charger._parser().parse_args(shlex.split(simulate_charger.flags_for(hardware)))
    assert {name: getattr(given, name) for name in vars(hardware)} == vars(hardware)


def test_a_case_that_could_lock_the_lab_out_is_foretold_and_warns_with_the_way_back(tmp_path):
    port, key = free_addresses().ports["wss"], "the-key-of-my-own-box"
    with ocpp_test(tmp_path, "--plan", "ocpp16", "--case", "TC_085_CS", "--untrusted-port", port) as run:
        with RunningCharger(f"{run.endpoint}/box", password=key):
            run.has_said("> In the charger's own set-up")
            socket.create_connection(("127.0.0.1", port)).close()
            [written] = (tmp_path / "tmp").glob("*/connect.txt")
            assert f"Key as text: {key}" in written.read_text()
            run.process.stdin.close()
            table = run.finish()
        order = ["and run last: TC_085_CS.", "! The next step could cut the charger off", "> In the charger's own"]
        assert sorted(order, key=run.said.index) == order
    assert key not in run.said + table
    assert re.search(r"GetConfiguration +\d+ +\d+ +\d+.*Security +incomplete", table, re.DOTALL)
