from certification.text import _

SENTENCES = {
    "charger.official_credential_replaced": _("{actor} replaced the charger's official credential."),
    "charger.rehearsal_credential_replaced": _("{actor} replaced the charger's rehearsal credential."),
    "charger.command_sent": _("{actor} sent {command} to the official charger from the console."),
    "charger.cards_registered": _("{actor} set the official charger's registered cards ({count} in all)."),
    "charger.driven": _("{actor} sent {command} to the official charger from the driver page."),
    "charger.address_confirmed": _("{actor} confirmed that the charger at {peer} was the sample: {reason}"),
    "revision.saved": _("{actor} saved revision {name} of {plan}, in force from {date}. Differences: {changes}"),
    "revision.deleted": _("{actor} deleted revision {name} of {plan}, which was never used."),
    "run.started": _("{actor} started run {number}: {cases}"),
    "run.repeated": _("{actor} started run {number} ({cases}), for this reason: {reason}"),
    "run.simulated": _("{actor} made run {number} on a simulated charger, in virtual time: {cases}"),
    "run.cancelled": _("{actor} cancelled run {number}."),
    "run.rehearsal_cancelled": _("{actor} cancelled a rehearsal of {vendor}."),
    "charger.rehearsals_deleted": _("{actor} deleted the rehearsals."),
    "run.ended": _("Run {number} ended: {verdict}."),
}
