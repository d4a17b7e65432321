"""What `crashtest` spends on a state between calls, as the log and the files grow."""

import shutil
import sys
from collections.abc import Iterator

from measure import Command, run, table, typical

UPDATES = """
import os, sys
folder = os.open(".", os.O_RDONLY)
for n in range(int(sys.argv[1]) // 5):
    file = os.open("tmp", os.O_WRONLY | os.O_CREAT)
    os.write(file, b"%d" % n); os.fsync(file); os.close(file)
    os.rename("tmp", "settings"); os.fsync(folder)
"""
APPENDS = """
import os, sys
log = os.open("log", os.O_WRONLY | os.O_CREAT)
for n in range(int(sys.argv[1])): os.write(log, b"%99d\\n" % n)
"""
FILES = """
import sys
for n in range(int(sys.argv[1]) // 2): open(f"f{n}", "w").write("%4000d" % n)
"""
PAGES = """
import os, random, sys
file, rng = os.open("db", os.O_WRONLY | os.O_CREAT), random.Random(1)
os.write(file, rng.randbytes(32 << 20)); os.fsync(file)
for n in range(int(sys.argv[1])):
    os.pwrite(file, rng.randbytes(4096), rng.randrange(8192) * 4096)
    if n % 100 == 0: os.fsync(file)
"""
WORKLOADS = [
    ("Synced updates of one file", UPDATES, [1000, 10_000, 100_000]),
    ("Appends that are never synced", APPENDS, [1000, 10_000, 100_000]),
    ("1,000 new files, never synced", FILES, [2000]),
    ("Pages of a 32 MiB file", PAGES, [10_000]),
]


def rows(runs: int) -> Iterator[list[str]]:
    crashtest: Command = ["nandbed", "crashtest", "--capacity", "64M", "--cuts", 1, "--check", ":"]
    for name, source, sizes in WORKLOADS:
        for calls in sizes:
            program: Command = ["--json", "-", "--", sys.executable, "-c", source, calls]
            commands = [[*crashtest, "--copy-out", "last", "--states", budget] for budget in [0, 200]]
            without, full = typical([[*command, *program] for command in commands], runs, by="wall")
            each = (full.wall - without.wall) / full.json()["crash"]["states"]
            copy = run(["sh", "-c", "for i in 1 2 3 4 5; do rm -rf copy; cp -a last copy; done"]).wall / 5
            for folder in ["last", "copy"]:
                shutil.rmtree(folder)
            yield [name, f"{calls:,}", f"{1000 * each:.1f}", f"{1000 * copy:.1f}", f"{full.peak_mib:.0f}"]


def states(runs: int) -> None:
    """A state between calls in crashtest, beside copying the files afresh."""
    heading = ["Program", "Calls", "ms a state", "ms for `rm -r` and `cp -a`", "Peak MiB"]
    table("States between calls", heading, rows(min(runs, 3)))
