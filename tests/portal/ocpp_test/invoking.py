"""`gridcert ocpp_test` as a user runs it, with its temporary files where a test can see them."""

import json
import os
import subprocess
from contextlib import contextmanager

from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.plans.rejudging import rejudge
from ocpp_gateway.protocol.trace import read_trace
from tests.support.command import GRIDCERT
from tests.support.waiting import eventually


class Invocation:
    def __init__(self, folder, process):
        self.folder, self.process = folder, process

    @property
    def said(self):
        return (self.folder / "stderr").read_text()

    def has_said(self, words, times=1):
        eventually(lambda: self.said.count(words) >= times or self.process.poll() is not None, 180)
        assert self.said.count(words) >= times, self.said

    @property
    def endpoint(self):
        self.has_said("/ocpp/ANY-ID")
        return next(word for word in self.said.split() if word.endswith("/ocpp/ANY-ID")).removesuffix("/ANY-ID")

    def type(self, line):
        self.process.stdin.write(f"{line}\n".encode())

    def finish(self):
        self.process.wait()
        return (self.folder / "stdout").read_text()

    def results(self):
        return json.loads(self.finish())

    def assert_replays(self):
        results = self.results()
        replayed = rejudge(read_trace(self.folder / "trace.jsonl"), Terms.load(results["terms"]))
        printed = {case["id"]: case["checks"] for case in results["cases"]}
        assert {each.outcome.id: each.outcome.rendered()["checks"] for each in replayed} == printed


@contextmanager
def ocpp_test(folder, *arguments, **variables):
    (folder / "tmp").mkdir()
    command = [*GRIDCERT, "ocpp_test", "--listen", "127.0.0.1:0", "--timings", "rehearsal", *map(str, arguments)]
    command += ["--trace", str(folder / "trace.jsonl")]
    environment = {**os.environ, "TMPDIR": str(folder / "tmp"), **variables}
    with (
        (folder / "stdout").open("w") as stdout,
        (folder / "stderr").open("w") as stderr,
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=stdout, stderr=stderr, env=environment, bufsize=0
        ) as process,
    ):
        try:
            yield Invocation(folder, process)
        finally:
            process.kill()


def verdicts(results):
    return {case["id"]: case["verdict"] for case in results["cases"]}
