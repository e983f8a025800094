"""What can be wrong with a simulated module, client or bench, and what the lab should make of it."""

MODULE_FAULTS = {
    "silent": "uploads nothing: fails both tests",
    "gaps": "loses 8% of its reads: fails INT-HAN-1",
    "few-gaps": "loses 2% of its reads: passes",
    "dropout": "is off the network for seven hours on Wednesday: fails INT-HAN-1",
    "late": "uploads 40 minutes past each hour: passes with a flag, unless late rows are misses",
    "stuck": "repeats one reading for ten hours on Tuesday: fails INT-HAN-1",
    "cached": "reads every 15 minutes and repeats that: passes with a flag",
    "filled": "fills in 5% of failed reads with the row before: passes with a flag",
    "interpolated": "reads every 15 minutes and draws lines between: passes with a flag",
    "backwards": "now and then steps a hair backwards: passes with a flag",
    "swapped": "exchanges sell and buy: fails both tests",
    "differences": "sends each minute's energy, not the register: fails both tests",
    "watt-hours": "sends Wh, not kWh: fails both tests",
    "coarse": "cuts values to whole kWh: fails INT-HAN-1",
    "clock-ahead": "has a clock 20 minutes fast: fails INT-HAN-1",
    "clock-utc": "stamps its rows in UTC: fails both tests",
    "corrected": "uploads wrong values, then overwrites them in time: passes",
    "no-rejoin": "never comes back after the power cut: fails INT-HAN-2",
    "cached-after-cut": "repeats its last reading from before the power cut: fails INT-HAN-2",
    "windows": "saves with a byte-order mark, CRLF and a header: passes with findings",
    "decimal-comma": "writes decimal commas: passes with findings",
    "lost-zeros": "drops the meter id's leading zeros: passes with findings",
    "garbled": "leaves a value empty in 1% of its rows: passes with findings",
    "wrong-folder": "uploads outside the day's folder: passes with findings",
    "no-load": "sits in a meter without load: passes with flags",
    "sparse-reference": "has a reference only every two hours: incomplete",
}
BENCH_FAULTS = {
    "flood": "sends 14 packets in one second on Wednesday: fails INT-HAN-1",
    "flood-after-cut": "sends 14 packets in one second when the power returns: fails INT-HAN-2",
    "no-replies": "gets no answer to its requests: passes with a flag",
    "bridged": "is captured on three interfaces of a bridge, in a pcap: passes",
    "capture-stops": "has a sniffer that stops ten minutes after the power returns: INT-HAN-2 is incomplete",
    "short-cut": "has the power cut for three minutes only: the lab's error",
}
FAULTS = MODULE_FAULTS | BENCH_FAULTS
