"""The commands that need no installation."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from lint import write_frames

from interfaces.timing import Row, command

FRAMES, METERS = 10_000, 60


def rows(scale: float) -> Iterator[Row]:
    with tempfile.TemporaryDirectory(prefix="gridcert-benchmark-") as folder:
        log, out, week = (Path(folder) / name for name in ("log", "out", "week"))
        for shape, work in {"steve": "SteVe's log", "faulty": "three findings a frame", "clean": "a trace"}.items():
            write_frames(log, round(FRAMES * scale), shape)
            yield command(f"ocpp_lint, {work}", "ocpp_lint", log, exit_code=shape == "faulty")
        yield command("ocpp_lint --html", "ocpp_lint", log, "--html", out.with_suffix(".html"))
        yield command("ocpp_lint --export", "ocpp_lint", log, "--export", out)
        meters = round(METERS * scale)
        yield command("simulate_han --out", "simulate_han", "--out", week, "--meters", meters, "--capture", "counts")
        yield command("routeb_check", "routeb_check", week / "uploads")
        yield command("routeb_score", "routeb_score", week)
