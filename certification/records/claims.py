"""What a record's two files say of it, under their signatures."""

import hashlib
import json
from datetime import UTC

from certification.records.models import Record
from certification.verify.claims import Claims
from certification.verify.manifest import Cover


def claims_of(record: Record) -> Claims:
    shown = [
        record.particulars,
        record.signer_name,
        record.why_incomplete,
        record.signed_at.astimezone(UTC).isoformat(),
    ]
    particulars = hashlib.sha256(json.dumps(shown, sort_keys=True).encode()).hexdigest()
    return Claims(evidence=record.evidence_digest, particulars=particulars, **_on_both(record))


def cover_of(record: Record) -> Cover:
    about = record.particulars
    return Cover(
        lab=about["lab"],
        customer=about["customer"],
        product=f"{about['manufacturer']} {about['model']}",
        order=str(record.order_id),
        plan_version=record.campaign.plan_version,
        signer=record.signer_name,
        signed_at=record.signed_at.isoformat(timespec="seconds"),
        replaces=record.replaces.number if record.replaces else "",
        **_on_both(record),
    )


def _on_both(record: Record) -> dict[str, str]:
    return {
        "number": record.number,
        "plan": record.order.plan,
        "verdict": record.verdict,
        "purpose": "demonstration" if record.is_demonstration else "certification",
        "chain": f"{record.chain_sequence}:{record.chain_hash}",
    }
