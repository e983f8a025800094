from certification.text import _

SENTENCES = {
    "member.added": _("{actor} added {name} as {role}."),
    "member.invited": _("{actor} invited {email} as {role}."),
    "member.invitation_revoked": _("{actor} withdrew the invitation of {email}."),
    "member.role_changed": _("{actor} changed the role of {name} to {role}."),
    "member.removed": _("{actor} removed {name}."),
    "member.sign_up_confirmed": _("{actor} confirmed the sign-up of {email}."),
    "lab.settings_changed": _("{actor} changed the lab's settings: {names}."),
    "order.entered": _("{actor} began to enter the work order, which was handed in on paper."),
    "order.fee_recorded": _("{actor} recorded the fee: {fee}. Who pays: {payer}. Paid: {paid}."),
    "order.submitted": _("{actor} submitted the work order."),
    "order.returned": _("{actor} returned the work order: {reason}"),
    "order.rejected": _("{actor} rejected the work order: {reason}"),
    "order.accepted": _("{actor} accepted the work order."),
    "order.withdrawn": _("{actor} withdrew the work order: {reason}"),
    "order.forfeited": _("{actor} recorded the work order as forfeited: {reason}"),
    "order.samples_received": _("{actor} recorded the samples received on {date}: {count}, condition: {condition}"),
    "campaign.started": _("{actor} started the campaign on firmware {firmware}, under plan version {version}."),
    "campaign.replaced": _("{actor} opened a new campaign, for firmware {firmware}: {reason}"),
    "result.recorded": _("{key}, attempt {attempt}, was judged: {verdict}."),
}
