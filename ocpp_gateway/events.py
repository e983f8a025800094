from certification.text import _

SENTENCES = {
    "charger.credential_replaced": _("{actor} replaced the charger's credential ({purpose})."),
    "charger.command_sent": _("{actor} sent {command} to the official charger from the console."),
    "charger.cards_registered": _("{actor} registered these cards for the official charger: {cards}"),
}
