"""What a charger's own keys say of its features: to fill a declaration in, or to contradict one."""

from collections.abc import Mapping

from certification.text import Text, _
from ocpp_gateway.bench.terms import PROFILES, Features
from ocpp_gateway.plans.steps.keys import profile_names
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import CACHE_ENABLED, FEATURE_PROFILES, SECURITY_PROFILE, UNKNOWN_OFFLINE

Keys = Mapping[str, str | None]  # The values of all that it has, by case-folded name.

# Only a charger that can do TLS has the first two, and only one that can ask for a certificate has the others.
_OF_TLS = ("CertificateStoreMaxLength", "AdditionalRootCertificateCheck")
_OF_CERTIFICATES = ("CpoName", "CertificateSignedMaxChainSize")


def listed_profiles(keys: Keys) -> set[str]:
    return profile_names(keys.get(FEATURE_PROFILES.casefold()))


def stated_by(keys: Keys) -> dict[str, bool]:
    """The fields of `Features` that OCPP has a charger state."""
    stated = {name: profile.casefold() in listed_profiles(keys) for name, profile in PROFILES.items()}
    return {**(stated if listed_profiles(keys) else {}), "cache": _has(keys, CACHE_ENABLED)}


def guessed_from(keys: Keys) -> dict[str, bool]:
    """Those, and what else its keys suggest."""
    stated, in_force = stated_by(keys), payloads.integer(keys.get(SECURITY_PROFILE.casefold())) or 0
    is_secured = _has(keys, SECURITY_PROFILE)
    return {
        **stated,
        "offline_starts": stated["cache"] or stated.get("local_list", False) or _has(keys, UNKNOWN_OFFLINE),
        "security_profile_1": is_secured,
        "security_profile_2": is_secured and (in_force == 2 or _has(keys, *_OF_TLS)),
        "security_profile_3": is_secured and (in_force == 3 or _has(keys, *_OF_CERTIFICATES)),
    }


def contradictions(declared: Features, keys: Keys) -> list[Text]:
    shown = {name: value for name, value in stated_by(keys).items() if value != getattr(declared, name)}
    if declared.card_reader and not declared.offline_starts and _has(keys, UNKNOWN_OFFLINE):
        shown["offline_starts"] = True
    if declared.offline_starts and listed_profiles(keys) and not guessed_from(keys)["offline_starts"]:
        shown["offline_starts"] = False
    in_force = payloads.integer(keys.get(SECURITY_PROFILE.casefold()))
    if in_force in (1, 2, 3) and in_force not in declared.security_profiles:
        shown[f"security_profile_{in_force}"] = True
    has, lacks = _("Not declared, but its keys show it: {feature}"), _("Declared, but its keys deny it: {feature}")
    labels = {name: each.metadata["label"] for name, each in Features.__dataclass_fields__.items()}
    return [(has if is_shown else lacks).of(feature=labels[name]) for name, is_shown in shown.items()]


def _has(keys: Keys, *names: str) -> bool:
    return any(name.casefold() in keys for name in names)
