"""What must hold for any bytes at all, as a log. The property test and the fuzzer share it."""

import io
import json

from certification.console import UnusableInput
from ocpp_gateway.live.log_report import LogReport
from ocpp_gateway.logs.export import exported, without_secrets
from ocpp_gateway.logs.linting import Linting
from tests.ocpp_gateway.logs.captures import capture, packets
from tests.ocpp_gateway.logs.exchanges import faulty
from tests.ocpp_gateway.logs.shapes import SHAPES, lines


def seeds():
    entries = faulty().entries
    for part in (entries[:5], entries[7:13], entries[-8:]):
        yield from ("\n".join(lines(shape, part) + lines(shape, part[:3], "CP2")).encode() for shape in SHAPES)
        yield from (capture(packets(part, deflate=deflate)) for deflate in (False, True))


def check_log(data):
    """It is refused with a cause, or else all of it can be shown, and its export can be read again."""
    out = io.BytesIO()
    try:
        linting = Linting(io.BytesIO(data), "log", "pea-volta")
        report = LogReport(linting)
        for each in exported(linting, without_secrets(linting.judged()), out, "open-ocpp-trace"):
            report.add(each)
    except UnusableInput as refusal:
        assert "\n" not in str(refusal)  # noqa: PT017 - it need not be refused
        return
    shown = linting.notices()
    for part in report.parts:
        shown += [part.charger.name, *(group.first.message for group in part.groups)]
        for row in part.story.rows if part.story else ():
            shown += [row.title, row.raw, row.laid_out, row.line.preview, row.line.sentence]
    "".join(map(str, shown)).encode()
    assert len(list(map(json.loads, out.getvalue().splitlines()))) == linting.frames
