"""The judge's side of its process. A bundle carries this file, so every later Gridcert must speak to it as it is.

Its first argument is a folder. It reads REQUEST there, keeps one byte in PROGRESS, and writes ANSWER.
"""

import json
import os
import sys
from pathlib import Path

from certification.console import UnusableInput
from certification.verify.judging import Judge, Terms
from certification.verify.spool import Spool

REQUEST, PROGRESS, ANSWER = "request.json", "progress", "answer.json"


def main(judge: Judge) -> None:
    folder = Path(sys.argv[1])
    request = json.loads((folder / REQUEST).read_bytes())
    progress = os.open(folder / PROGRESS, os.O_WRONLY)

    def show(share: float) -> None:
        os.pwrite(progress, bytes([round(100 * min(max(share, 0), 1))]), 0)

    evidence = Spool(os.fdopen(request["descriptor"], "rb"), request["places"])
    try:
        answer = {"judgement": judge(Terms(**request["terms"]), evidence, show).dump()}
    except UnusableInput as refusal:
        answer = {"unusable": {"cause": str(refusal)}}
    (folder / ANSWER).write_text(json.dumps(answer), encoding="ascii")
