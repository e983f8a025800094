"""Makes the tables of habits and faults: `python -m ocpp_gateway.simulator.manual docs/reference/simulator.md`."""

import sys
from pathlib import Path

from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.habits import HABITS
from ocpp_gateway.simulator.variation import USUAL, Variation

MARK = "<!-- Everything below is made by: python -m ocpp_gateway.simulator.manual docs/reference/simulator.md -->"


def refreshed(page: str) -> str:
    habits = [f"| `{each.name}` | {each.summary} |" for each in HABITS.values()]
    faults = [f"| `{each.name}`{_shape(each)} | {each.summary} | {', '.join(each.fails)} |" for each in FAULTS.values()]
    lines = [
        page.partition(MARK)[0] + MARK,
        *["", f"## The {len(habits)} habits", "", "| `--habit` | What it does |", "|---|---|", *habits],
        *["", f"## The {len(faults)} faults", "", "| `--fault` | What is wrong | Fails |", "|---|---|---|", *faults],
    ]
    return "\n".join(lines) + "\n"


def _shape(fault: Variation) -> str:
    if fault.hardware == USUAL:
        return ""
    return " with `--dc`" if fault.hardware.dc else f" with `--connectors {fault.hardware.connectors}`"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
