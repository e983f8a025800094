"""Times every feature through each of its interfaces, on the usual input and on ten times that, and prints a table.

    python benchmarks/table.py [--all] [--only lab|files|sockets] [--scales 1 10]

The usual input is a lab with 1,000 work orders and 60 meters, a run of each kind, 10,000 frames and 200 chargers.
It exits 0 whatever it measures. docs/performance.md has the current figures.
"""

import argparse
import multiprocessing
import os
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from interfaces.timing import Row

PARTS = ("lab", "files", "sockets")
SLOWEST = 8  # Of an interface that has many rows.

Table = dict[str, dict[str, dict[float, Row]]]  # By interface, work and scale.


def rows_of(part: str, scale: float) -> list[Row]:
    sys.path.append(str(Path(__file__).resolve().parents[1]))  # For the tests' labs.
    sys.path.append(sys.path.pop(0))  # Or routeb.py, beside this file, would stand in for the package.
    return list(import_module(f"interfaces.{part}").rows(scale))


def measure(parts: list[str], scales: list[float]) -> Table:
    table: Table = {}
    for part in parts:
        for scale in scales:
            print(f"Timing {part} at scale {scale:g}", file=sys.stderr, flush=True)
            # A process can set Django up only once.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                for row in process.submit(rows_of, part, scale).result():
                    table.setdefault(row.interface, {}).setdefault(row.work, {})[scale] = row
    return table


def show(table: Table, scales: list[float], show_all: bool) -> None:
    def line(interface: str, work: str, cells: list[str]) -> None:
        print(f"{interface:12}{work:58}" + "".join(f"{cell:>12}" for cell in cells))

    line("Interface", "Work", [f"x{scale:g}, ms" for scale in scales])
    for interface, works in table.items():
        ranked = sorted(works.items(), key=lambda work: -max(row.seconds for row in work[1].values()))
        is_cut = not show_all and len(works) > 3 * SLOWEST
        for work, by_scale in ranked[:SLOWEST] if is_cut else works.items():
            line(
                interface, work, [_ms(by_scale[scale].seconds) if scale in by_scale else "refused" for scale in scales]
            )
        if is_cut:
            columns = [[each[scale].seconds for each in works.values() if scale in each] for scale in scales]
            line(interface, f"The median of all {len(works)}", [_ms(statistics.median(each)) for each in columns])
    print(f"Load average: {os.getloadavg()[1]:.1f}")


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--all", action="store_true", help="show every page and operation, not only the slowest")
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--scales", type=float, nargs="+", default=[1, 10], help="multiples of the usual input")
    options = parser.parse_args()
    show(measure(options.only or list(PARTS), options.scales), options.scales, options.all)


if __name__ == "__main__":
    main()
