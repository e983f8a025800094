"""Times `routeb_score` as a whole process beside DuckDB, and the capture reader beside dpkt.

    python benchmarks/routeb.py [--runs 5] [--quick]

Exits 1 if a target is missed. docs/performance.md has the current figures.
"""

import argparse
import compileall
import json
import os
import shutil
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
MONDAY = date(2026, 3, 2)
METERS = 60
PACKETS = 96 * 3600 * 10
COUNTS = ("on_time", "late", "wrong", "unverified")

# The peer reads the same files and judges each minute. It does less than we do: no spellings, findings, flags,
# exclusions, runs of equal values, power cut or packets.
DUCKDB = """
import duckdb, json, os, sys
os.chdir(sys.argv[1])
duckdb.sql("SET enable_progress_bar = false")
COLUMNS = '''delim=';', header=false, auto_detect=false, timestampformat='%Y%m%d_%H:%M', columns={
    'stamp': 'TIMESTAMP', 'meter': 'VARCHAR', 'a': 'DECIMAL(18,6)', 'b': 'DECIMAL(18,6)', 'c': 'DECIMAL(18,6)'}'''
print(json.dumps(duckdb.sql(f'''
    WITH arrivals AS (
        SELECT 'uploads/' || path AS filename, received_at[:19]::TIMESTAMP AS arrived
        FROM read_csv('arrivals.csv', delim=';', header=true, all_varchar=true)),
    reference AS (SELECT * FROM read_csv('reference.csv', {COLUMNS})),
    standing AS (
        SELECT meter, stamp, max(arrived) AS arrived,
            arg_max(a, arrived) AS a, arg_max(b, arrived) AS b, arg_max(c, arrived) AS c
        FROM read_csv('uploads/*/*.csv', filename=true, {COLUMNS}) JOIN arrivals USING (filename)
        WHERE stamp >= '2026-03-02 12:00' AND stamp < '2026-03-06 12:00'
            AND arrived <= '2026-03-06 12:15' AND stamp <= arrived + INTERVAL 2 MINUTE
        GROUP BY ALL)
    SELECT r.meter, CASE
        WHEN r.a < f.a - 0.01 OR r.b < f.b - 0.01 OR r.c < f.c - 0.01
            OR r.a > c.a + 0.01 OR r.b > c.b + 0.01 OR r.c > c.c + 0.01 THEN 'wrong'
        WHEN f.stamp IS NULL OR c.stamp IS NULL OR c.stamp - f.stamp > INTERVAL 60 MINUTE THEN 'unverified'
        WHEN arrived > date_trunc('hour', r.stamp) + INTERVAL 75 MINUTE THEN 'late'
        ELSE 'on_time' END, count(*)
    FROM standing r
    ASOF LEFT JOIN reference f ON r.meter = f.meter AND r.stamp - INTERVAL 2 MINUTE >= f.stamp
    ASOF LEFT JOIN reference c ON r.meter = c.meter AND r.stamp + INTERVAL 3 MINUTE <= c.stamp
    GROUP BY ALL''').fetchall()))
"""
READ_CAPTURE = """
import sys, datetime
from routeb.judging.captures.reader import read_capture
print(read_capture(open(sys.argv[1], "rb"), "", ["02:00:00:00:00:01", "192.0.2.1"], datetime.UTC).packets)
"""
# The peer only walks the records and compares one address.
DPKT = """
import sys, dpkt, collections
packets = dpkt.pcap.Reader(open(sys.argv[1], "rb"))
print(collections.Counter(int(time) for time, frame in packets if frame[6:12] == b"\\2\\0\\0\\0\\0\\1").total())
"""


@dataclass(frozen=True)
class Timing:
    wall: float
    cpu: float
    megabytes: float
    output: bytes


def run(command: list[str]) -> Timing:
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=CHECKOUT) as process:
        output = process.stdout.read() if process.stdout else b""
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (10**6 if sys.platform == "darwin" else 10**6 / 1024)
    return Timing(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes, output)


def compare(commands: dict[str, list[str]], runs: int) -> dict[str, Timing]:
    """Medians. The commands take turns, so that a busy moment costs them alike."""
    rounds = [{name: run(command) for name, command in commands.items()} for _round in range(runs)]
    medians = {}
    for name in commands:
        wall, cpu = (statistics.median(getattr(each[name], key) for each in rounds) for key in ("wall", "cpu"))
        medians[name] = Timing(wall, cpu, max(each[name].megabytes for each in rounds), rounds[0][name].output)
        print(f"{name:<28}{wall:7.2f} s wall{cpu:7.2f} s CPU{medians[name].megabytes:6.0f} MB", flush=True)
    return medians


def make_week(folder: Path, meters: int) -> None:
    """The 96 hourly files of each meter, with a few modules at fault, and the capture as counts."""
    from routeb.simulator.folder import write_week_folder
    from routeb.simulator.simulation import END, Simulation, numbered_meters

    ids = numbered_meters(meters)
    simulation = Simulation(MONDAY, ids, faults={"gaps": ids[:1], "stuck": ids[1:2], "sparse-reference": ids[2:3]})
    write_week_folder(simulation, folder, as_of=simulation.moment(END + 30), capture="counts")


def make_inputs(scratch: Path, quick: bool) -> None:
    make_week(scratch / "week", METERS)
    shutil.copytree(scratch / "week", scratch / "headers")
    for path in (scratch / "headers" / "uploads").glob("*/*"):
        path.write_bytes(b"time;MeterID;kwh_sell;kwh_buy;kvarh\n" + path.read_bytes())
    if not quick:
        make_week(scratch / "tenfold", METERS * 10)
        make_captures(scratch)


def make_captures(scratch: Path) -> None:
    import numpy as np

    from routeb.simulator.traffic import as_pcap

    times = 1_772_424_000 * 10**6 + np.arange(PACKETS) * 10**5
    pcap = as_pcap(times, answered=False)
    (scratch / "week.pcap").write_bytes(pcap)
    frame = pcap[40:100]
    blocks = np.tile(np.frombuffer(struct.pack("<7I60sI", 6, 92, 0, 0, 0, 60, 60, frame, 92), "<u4"), (PACKETS, 1))
    blocks[:, 3], blocks[:, 4] = np.divmod(times, 2**32)
    heading = struct.pack("<3I2HqI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28) + struct.pack("<5I", 1, 20, 1, 0, 20)
    with (scratch / "week.pcapng").open("wb") as file:
        file.writelines([heading, blocks.data])


def score(folder: Path) -> list[str]:
    return [sys.executable, "-m", "portal", "routeb_score", str(folder), "--json"]


def counts_of(timing: Timing) -> set[tuple[str, str, int]]:
    modules = json.loads(timing.output)["int_han_1"]["meters"]
    return {(meter, key, module[key]) for meter, module in modules.items() for key in COUNTS if module[key]}


def measure(scratch: Path, runs: int, quick: bool) -> list[tuple[str, float, float]]:
    commands = {
        "routeb_score": score(scratch / "week"),
        "DuckDB": [sys.executable, "-c", DUCKDB, str(scratch / "week")],
        "with a header in every file": score(scratch / "headers"),
    }
    if not quick:
        commands["with ten times the meters"] = score(scratch / "tenfold")
    ours, duckdb, headers, *tenfold = compare(commands, runs).values()
    if not counts_of(ours) == counts_of(headers) == set(map(tuple, json.loads(duckdb.output))):
        raise SystemExit("routeb_score and DuckDB disagree")
    results = [
        ("wall time against DuckDB", ours.wall / duckdb.wall, 0.25),
        ("CPU time against DuckDB", ours.cpu / duckdb.cpu, 0.25),
        ("memory, MB", ours.megabytes, 200),
        ("headers against none", headers.wall / ours.wall, 2),
        *(("ten times the meters", timing.wall / ours.wall, 12) for timing in tenfold),
    ]
    if not quick:
        readers = {"pcap": (READ_CAPTURE, "pcap"), "pcapng": (READ_CAPTURE, "pcapng"), "pcap, by dpkt": (DPKT, "pcap")}
        commands = {
            name: [sys.executable, "-c", code, f"{scratch}/week.{kind}"] for name, (code, kind) in readers.items()
        }
        timings = compare(commands, 1)
        if {int(timing.output) for timing in timings.values()} != {PACKETS}:
            raise SystemExit("the capture readers disagree")
        results += [(f"{PACKETS:,} packets of {kind}, s", timings[kind].wall, 15) for kind in ("pcap", "pcapng")]
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="leave out the 600 meters and the captures")
    parser.add_argument("--make-inputs", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.make_inputs:
        make_inputs(options.make_inputs, options.quick)
        return 0
    for package in ("certification", "portal", "routeb"):  # As installing does, and as DuckDB's was.
        compileall.compile_dir(CHECKOUT / package, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        # In a process of its own, because a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, __file__, *sys.argv[1:], "--make-inputs", scratch], check=True)
        results = measure(Path(scratch), options.runs, options.quick)
    print()
    for name, value, target in results:
        print(f"{name:<34}{value:8.2f}   target {target}{'' if value <= target else '   MISSED'}")
    return int(any(value > target for _name, value, target in results))


if __name__ == "__main__":
    sys.path[0] = str(CHECKOUT)  # Otherwise this file would shadow the package of the same name.
    sys.exit(main())
