from certification.text import _

SENTENCES = {
    "charger.official_credential_replaced": _("{actor} replaced the charger's official credential."),
    "charger.rehearsal_credential_replaced": _("{actor} replaced the charger's rehearsal credential."),
    "charger.command_sent": _("{actor} sent {command} to the official charger from the console."),
    "charger.cards_registered": _("{actor} set the official charger's registered cards ({count} in all)."),
}
