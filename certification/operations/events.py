from certification.text import _

SENTENCES = {
    "recovery_key.confirmed": _("{actor} confirmed that the recovery key {fingerprint} is stored elsewhere."),
    "recovery_key.replaced": _("{actor} replaced the recovery key {fingerprint}."),
    "installation.restored_without_keys": _(
        "The installation was restored without its recovery key. Device passwords and second factors were reset."
    ),
}
