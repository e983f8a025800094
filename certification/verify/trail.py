"""An audit entry's hash, and checking the entries that a bundle holds."""

import hashlib
from collections.abc import Iterator
from typing import Any

import rfc8785

from certification.text import _, dump
from certification.verdicts import Verdict
from certification.verify.manifest import Cover
from certification.verify.problems import Problem

ALTERED = _("Audit entry {sequence} was altered: it does not match its hash.")
UNLINKED = _("Audit entry {sequence} does not follow from the entry before it.")


def link_hash(content: dict[str, Any]) -> str:
    return hashlib.sha256(rfc8785.dumps(content)).hexdigest()


def matches_hash(content: dict[str, Any], hash: str) -> bool:
    try:
        return link_hash(content) == hash
    except ValueError:  # Nothing that was hashed can fail to be canonical.
        return False


def trail_problems(entries: list[dict[str, Any]], cover: Cover) -> Iterator[Problem]:
    """Other orders' entries are left out, so only neighbours can be linked here. The portal checks the whole chain."""
    head_sequence, _colon, head_hash = cover.chain.partition(":")
    hashes = {entry["sequence"]: entry["hash"] for entry in entries}
    for entry in entries:
        sequence = entry["sequence"]
        content = {name: value for name, value in entry.items() if name != "hash"}
        if not matches_hash(content, entry["hash"]):
            yield Problem("audit-altered", ALTERED.of(sequence=sequence))
        elif hashes.get(sequence - 1, entry["previous_hash"]) != entry["previous_hash"]:
            yield Problem("audit-unlinked", UNLINKED.of(sequence=sequence))
        elif (
            entry["order"] != cover.order
            or sequence > int(head_sequence)
            or (sequence == int(head_sequence) and entry["hash"] != head_hash)
        ):
            message = _("Audit entry {sequence} does not belong to this record.")
            yield Problem("audit-foreign", message.of(sequence=sequence))


def attempt_verdicts(results: dict[str, Any]) -> dict[tuple[str, int], list[Verdict]]:
    """Each attempt's verdicts, oldest first. It has several if it was judged again under a later plan version."""
    return {
        (each["id"], each["attempt"]): [Verdict(one["outcome"]["verdict"]) for one in (*each.get("before", ()), each)]
        for each in results["attempts"]
    }


def attempt_problems(
    entries: list[dict[str, Any]], attempts: dict[tuple[str, int], list[Verdict]]
) -> Iterator[Problem]:
    """The trail notes each attempt as it is judged, so that none can be left out, added or turned later."""
    starts = [index for index, entry in enumerate(entries) if entry["action"] == "campaign.started"]
    noted: dict[tuple[str, int], list[Any]] = {}
    for entry in entries[starts[-1] :] if starts else entries:
        if entry["action"] in ("result.recorded", "result.rejudged"):
            values = entry["values"]
            noted.setdefault((values["key"], values["attempt"]), []).append(values["verdict"])
    for key, attempt in (each for each in noted if each not in attempts):
        message = _("Attempt {attempt} of {key} is in the audit trail, but not in the results.")
        yield Problem("attempt-hidden", message.of(attempt=attempt, key=key))
    for (key, attempt), verdicts in attempts.items():
        words = noted.get((key, attempt), [])
        if len(words) != len(verdicts) or any(map(_contradicts, words, verdicts)):
            message = _("The audit trail does not bear out attempt {attempt} of {key}.")
            yield Problem("attempt-unnoted", message.of(attempt=attempt, key=key))


def _contradicts(word: Any, verdict: Verdict) -> bool:
    """The trail keeps a verdict's word. Only another verdict's word contradicts it, not an earlier wording."""
    return word in [dump(other.label) for other in Verdict if other is not verdict]
