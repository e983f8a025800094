from certification.text import _

SENTENCES = {
    "member.added": _("{actor} added {name} as {role}."),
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
