"""What the user declares of the charger, by flags or in a file."""

import argparse
import json
import os
import stat
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import IO, Any

from certification.console import UnusableInput, printable
from certification.refusal import Refused
from ocpp_gateway.bench.terms import Features, Firmware, InvalidTerms
from ocpp_gateway.cli import arguments
from ocpp_gateway.plans.model import Plan
from ocpp_gateway.runs.firmware import read_signature, read_signer

FEATURES = {each.name: each for each in fields(Features)}
_LARGEST_FILE = 64 * 1024
_KINDS = {bool: "true or false", int: "a whole number", str: "text"}
_SWITCHES = {
    "firmware_management": "the profile",
    "local_list": "the profile",
    "reservation": "the profile",
    "remote_trigger": "the profile",
    "fixed_cable": "or a socket without a lock",
    "card_reader": "assumed",
    "cache": "the authorisation cache",
    "offline_starts": "it can start a transaction while offline",
    "backup_power": "it can end a transaction after a power cut; not assumed",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    declare = parser.add_argument_group("declared features")
    current = declare.add_mutually_exclusive_group()
    current.add_argument("--ac", dest="dc", action="store_false", default=False, help="AC output (the default)")
    current.add_argument("--dc", action="store_true", help="DC output")
    add, switch = declare.add_argument, argparse.BooleanOptionalAction
    add("--phases", type=int, default=3, metavar="N", help="default: 3")
    add("--connectors", type=int, metavar="N", help="default: as many as report a status")
    add("--lowest-output", dest="lowest_output_watts", type=int, default=0, metavar="WATTS", help="on DC")
    add("--smart-charging", action=switch, default=True, help="an option; assumed, but ocpp16 asks the charger")
    add("--time-of-use", action=switch, default=True, help="an option; assumed")
    add("--fault-method", default="", metavar="TEXT", help="how to cause a fault, if not by state E")
    for name in ("vendor", "model", "serial", "firmware"):
        add(f"--{name}", default="", metavar="TEXT", help=f"the {name} that the BootNotification must give")
    add("--declare", type=Path, metavar="FILE", help='features as JSON, such as {"reservation": false}; flags win')

    add = parser.add_argument_group("for ocpp16", "What you leave out is read from the charger.").add_argument
    for name, meaning in _SWITCHES.items():
        add(flag_of(name), action=switch, help=meaning)
    add("--security-profiles", type=arguments.security_profiles, metavar="LIST", help="such as 1,2, or none")
    add("--firmware-image", type=Path, metavar="FILE", help="of the version that it runs; it is installed again")
    add("--firmware-signature", type=Path, metavar="FILE", help="of that image, as base64 or raw bytes")
    add("--firmware-certificate", type=Path, metavar="FILE", help="of the image's signer, as PEM or DER")


def nothing_declared() -> argparse.Namespace:
    """To parse into. It keeps the defaults out, so that a feature is None unless its flag is given."""
    return argparse.Namespace(**dict.fromkeys(FEATURES))


def flag_of(name: str) -> str:
    return "--" + name.removesuffix("_watts").replace("_", "-")


def declared_by(given: argparse.Namespace) -> dict[str, Any]:
    """Those fields of `Features` that the user has given."""
    flagged = {name: value for name in FEATURES if (value := getattr(given, name)) is not None}
    if given.security_profiles is not None:
        flagged |= {f"security_profile_{number}": number in given.security_profiles for number in (1, 2, 3)}
    try:
        Features(**flagged)
    except InvalidTerms as invalid:
        raise UnusableInput(f"{flag_of(invalid.name)}: {invalid.reason}") from None
    return (_read("--declare", given.declare, _declaration) if given.declare else {}) | flagged


def firmware_of(plan: Plan, given: argparse.Namespace) -> Firmware:
    """Without the image's hash, which it gets when it is stored."""
    image, signature, certificate = given.firmware_image, given.firmware_signature, given.firmware_certificate
    if (signature or certificate) and not (image and signature and certificate):
        raise UnusableInput("--firmware-signature and --firmware-certificate need each other, and --firmware-image")
    if not image:
        return Firmware()
    if not plan.by_profile:
        raise UnusableInput(f"--firmware-image: {plan.id} updates no firmware")
    _read("--firmware-image", image, _require_image)
    return Firmware(
        name=printable(image.name)[-255:],
        signature=_read("--firmware-signature", signature, read_signature) if signature else "",
        certificate=_read("--firmware-certificate", certificate, read_signer) if certificate else "",
    )


def _read(flag: str, path: Path, reader: Callable[[IO[bytes]], Any]) -> Any:
    try:
        with path.open("rb") as file:
            return reader(file)
    except OSError as error:
        cause = error.strerror
    except Refused as refusal:
        cause = str(refusal.reason)
    except ValueError as error:
        cause = str(error)
    raise UnusableInput(printable(f"{flag}: {path}: {cause}"))


def _require_image(file: IO[bytes]) -> None:
    status = os.fstat(file.fileno())
    if not (stat.S_ISREG(status.st_mode) and status.st_size):
        raise ValueError("it is empty, or not an ordinary file")


def _declaration(file: IO[bytes]) -> dict[str, Any]:
    if len(content := file.read(_LARGEST_FILE + 1)) > _LARGEST_FILE:
        raise ValueError(f"it is larger than {_LARGEST_FILE // 1024} KiB")
    try:
        declared = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON: {error}") from None
    if not isinstance(declared, dict):
        raise ValueError('expected an object, such as {"reservation": false}')
    for name, value in declared.items():
        if name not in FEATURES:
            raise ValueError(f"there is no feature {name!r}; choose from {', '.join(FEATURES)}")
        if type(value) is not (kind := type(FEATURES[name].default)):
            raise ValueError(f"{name} must be {_KINDS[kind]}")
    Features(**declared)
    return declared
