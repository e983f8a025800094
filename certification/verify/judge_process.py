"""Running a judge in a process of its own, from its own files alone. The caller has decided that it may be run."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from certification.text import Text, _
from certification.verify import judge_start
from certification.verify.judge_files import START, JudgeFiles
from certification.verify.judge_main import ANSWER, PROGRESS, REQUEST
from certification.verify.judging import Judgement, ShowProgress
from certification.verify.spool import Spool

MEMORY_LIMIT_MIB = 4096
LEAST_SECONDS, SECONDS_PER_MIB = 600, 2
_POLL_SECONDS = 0.2
_TOO_SLOW = _("The judge was stopped after {seconds} s.")


class NoJudgement(Exception):
    def __init__(self, reason: Text) -> None:
        super().__init__(reason)
        self.reason = reason


class EvidenceRefused(NoJudgement):
    """The judge says that the evidence is not what it should be. Any other failure says nothing of the evidence."""


def run_judge(judge: JudgeFiles, terms: Mapping[str, Any], evidence: Spool, show_progress: ShowProgress) -> Judgement:
    """`terms` is the content of terms.json. Raises NoJudgement."""
    seconds = LEAST_SECONDS + SECONDS_PER_MIB * sum(size for _start, size in evidence.places.values()) // 2**20
    descriptor = evidence.file.fileno()
    request = {"terms": terms, "descriptor": descriptor, "places": evidence.places}
    with tempfile.TemporaryDirectory(prefix="gridcert-judge-") as name:
        folder, code = Path(name), Path(name, "judge")
        for path, content in judge.files.items():
            (code / path).parent.mkdir(parents=True, exist_ok=True)
            (code / path).write_bytes(content)
        (folder / REQUEST).write_text(json.dumps(request), encoding="ascii")
        (folder / PROGRESS).write_bytes(b"\0")
        # The judge's folder comes first, and hides the installed packages of the same names.
        arguments = [folder, MEMORY_LIMIT_MIB * 2**20, seconds, code / START, code, *map(os.path.abspath, sys.path)]
        with (folder / "output").open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, "-I", judge_start.__file__, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=[descriptor],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # Each thread's buffers would count as memory.
            )
        _wait(process, seconds, lambda: show_progress((folder / PROGRESS).read_bytes()[0] / 100))
        if process.returncode or not (folder / ANSWER).exists():
            raise NoJudgement(_failure(process.returncode, (folder / "output").read_text("utf-8", "replace"), seconds))
        answer = json.loads((folder / ANSWER).read_bytes())
    if "unusable" in answer:
        raise EvidenceRefused(_("The evidence cannot be judged: {cause}").of(cause=answer["unusable"]["cause"]))
    return Judgement.load(answer["judgement"])


def _wait(process: subprocess.Popen[bytes], seconds: int, meanwhile: Callable[[], None]) -> None:
    deadline = time.monotonic() + seconds
    try:
        while process.poll() is None:
            if time.monotonic() > deadline:
                raise NoJudgement(_TOO_SLOW.of(seconds=seconds))
            meanwhile()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
    finally:
        process.kill()
        process.wait()


def _failure(status: int, output: str, seconds: int) -> Text:
    last_line = output.strip().rpartition("\n")[2][:300]
    if status == -signal.SIGXCPU:
        return _TOO_SLOW.of(seconds=seconds)
    if "MemoryError" in last_line:
        return _("The judge ran out of memory. It may use {limit} MiB.").of(limit=MEMORY_LIMIT_MIB)
    return _("The judge failed: {cause}").of(cause=last_line or status)
