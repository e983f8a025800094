from certification.text import _

SENTENCES = {
    "review.submitted": _("{actor} submitted the results for review."),
    "review.noted": _("{actor} left a note for the manager: {note}"),
    "review.sent_back": _("{actor} sent the results back: {reason}"),
    "review.approved": _("{actor} approved the results, with the verdict: {verdict}."),
    "review.not_signed": _("The report was not signed: {cause}"),
    "record.amendment_approved": _("{actor} approved an amendment of report {number}: {reason}"),
    "record.signed": _("{actor} signed report {number}."),
    "record.withdrawn": _("{actor} withdrew report {number}: {reason}"),
    "record.agreed": _("{actor} reviewed report {number}, and agreed."),
    "record.queried": _("{actor} raised a query on report {number}: {text}"),
    "record.answered": _("{actor} answered a query on report {number}: {text}"),
    "record.rechecked": _("{actor} had report {number} judged again. Findings: {count}."),
    "key.generated": _("{actor} generated a signing key, with the fingerprint {fingerprint}."),
    "key.compromised": _("{actor} marked the signing key {fingerprint} as compromised from {date}: {reason}"),
    "key.imported": _("{actor} imported a signing key, with the fingerprint {fingerprint}."),
}
