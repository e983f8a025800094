"""A simulated week as a week folder."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

from routeb.simulator.simulation import Simulation


def write_week_folder(
    simulation: Simulation, folder: Path, as_of: datetime | None = None, capture: str = "pcap", late_rows: str = "count"
) -> int:
    """`capture` is pcap, counts or none. Gives the number of uploads."""
    files = simulation.files(as_of)
    arrivals, versions = ["path;received_at;name"], dict[str, int]()
    (folder / "uploads").mkdir(parents=True, exist_ok=True)
    for day in {file.name.partition("/")[0] for file in files}:
        (folder / "uploads" / day).mkdir(exist_ok=True)
    for file in files:
        version = versions[file.name] = versions.get(file.name, 0) + 1
        path = file.name if version == 1 else f"{file.name}.{version}"
        (folder / "uploads" / path).write_bytes(file.data)
        arrivals.append(f"{path};{file.sent.isoformat()};{'' if version == 1 else file.name}")
    (folder / "arrivals.csv").write_text("\n".join(arrivals) + "\n", encoding="utf-8")
    (folder / "reference.csv").write_bytes(simulation.reference_csv(as_of))
    if capture != "none":
        (folder / "captures").mkdir(exist_ok=True)
        name = "week.csv" if capture == "counts" else "week.pcap"
        (folder / "captures" / name).write_bytes(simulation.capture(as_of, as_counts=capture == "counts"))
    (folder / "week.json").write_text(json.dumps(_terms(simulation, as_of, late_rows), indent=1) + "\n")
    return len(files)


def _terms(simulation: Simulation, as_of: datetime | None, late_rows: str) -> dict[str, Any]:
    terms: dict[str, Any] = {
        "monday": simulation.monday.isoformat(),
        "timezone": simulation.timezone,
        "company_id": simulation.company_id,
        "meters": list(simulation.meters),
        "han_client": list(simulation.han_client),
        "policy": {"late_rows": late_rows},
    }
    off, on = simulation.outage
    if as_of is None or as_of >= on:
        terms["outage"] = {"off": off.isoformat(), "on": on.isoformat()}
    return terms | ({"as_of": as_of.isoformat()} if as_of else {})
