"""What is running on this machine, by `ps`."""

import subprocess


def processes():
    lines = subprocess.run(["ps", "-A", "-ww", "-o", "pid=,ppid=,stat=,args="], capture_output=True, text=True).stdout
    rows = [line.split(None, 3) for line in lines.splitlines()]
    return {int(pid): (int(parent), command) for pid, parent, state, command in rows if not state.startswith("Z")}


def children_of(launcher):
    return {pid: command for pid, (parent, command) in processes().items() if parent == launcher.pid}
