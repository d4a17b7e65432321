"""The programs that frugal is measured on, and how each is recorded."""

import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

from .. import inputs
from ..lab import Lab


@dataclass(frozen=True)
class Program:
    """Its trace has its name. In `command`, `$IN` is the folder of inputs."""

    name: str
    task: str
    command: str
    # Whether it was kept out of sight until frugal's design was fixed.
    is_held_out: bool
    # Whether its memory references are traced. If not, it runs on the mount.
    in_memory: bool = False


# SQLite's own cache is kept small, so that the buffer under test is the one that matters.
SQLITE = "sqlite3 -init /dev/null -cmd 'PRAGMA cache_size = 20' db"
STORES = shlex.join([sys.executable, "-B", str(Path(__file__).with_name("stores.py"))])

GIT = """
    export GIT_CONFIG_GLOBAL=/dev/null
    git init -q . && git config user.name a && git config user.email a@example.org
    split -n l/60 "$IN/short.txt" part
    for n in $(seq 20); do
        for file in $(ls part* | awk "NR % $n == 0"); do echo $n >> $file; done
        git add . && git commit -qm $n
    done
    git log -p > /dev/null && git gc -q"""
BUILD = """
    cp -r /usr/include/linux include
    for n in $(seq 12); do
        printf '#include "include/%s.h"\\n' fs input videodev2 ethtool perf_event > $n.c
        echo "int table$n[20000] = {$n};" >> $n.c
    done
    for level in 0 1; do
        TMPDIR=. cc -g -O$level -c *.c && ar rcs all.a *.o && cc -shared *.o -o all.so
    done"""
BACKUP = """
    mkdir notes && split -n l/200 "$IN/long.txt" notes/
    for n in 1 2 3; do
        sed -i "s/^e/$n/" notes/a*
        grep -rc zebra notes > counts || true
        tar cf backup.tar notes && tar df backup.tar && gzip -1 < backup.tar > backup$n.tgz
    done"""

PROGRAMS = [
    Program("ledger", "SQLite looks up and updates accounts", f'{SQLITE} < "$IN/ledger.sql"', False),
    Program(
        "sort", "`sort` merges through temporary files", 'sort -S 200K -T . -o sorted "$IN/long.txt"', False
    ),
    Program("git", "Git commits, reads its log and packs", GIT, False),
    Program("hash-file", "A hash table with a synced log", f"{STORES} hash-file 30000", False),
    Program("search", "SQLite builds and queries a full-text index", f'{SQLITE} < "$IN/search.sql"', True),
    Program("reports", "SQLite scans, joins, indexes and vacuums", f'{SQLITE} < "$IN/reports.sql"', True),
    Program("build", "A C library is built twice", BUILD, True),
    Program("backup", "`sed`, `grep`, `tar` and `gzip` go over a folder", BACKUP, True),
    Program("rings", "Sensors' samples go to ring files", f"{STORES} rings 12000", True),
    Program("bzip2", "Memory: `bzip2` packs a text", "/usr/bin/bzip2 -c tiny.txt", True, in_memory=True),
    Program(
        "sed",
        "Memory: `sed` swaps words",
        r"/usr/bin/sed -E 's/(\w+) (\w+)/\2 \1/g' tiny.txt",
        True,
        in_memory=True,
    ),
]


def make_inputs(folder: Path) -> None:
    for name, length in {"tiny": 60, "short": 3000, "long": 20_000}.items():
        inputs.text(folder / f"{name}.txt", length)
    ledger = inputs.ledger(20_000, note_bytes=400)
    (folder / "ledger.sql").write_text(ledger + inputs.transactions(20_000, 6000, per_commit=200))
    (folder / "reports.sql").write_text(
        ledger
        + "SELECT count(*) FROM ledger WHERE length(note) > amount;" * 3
        + "SELECT sum(b.amount) FROM ledger a JOIN ledger b ON b.id = a.account WHERE a.amount < 300;"
        + "CREATE INDEX by_amount ON ledger(amount); DELETE FROM ledger WHERE amount < 200; VACUUM;"
    )
    lines = (folder / "long.txt").read_text().replace("'", "").splitlines()[:8000]
    statements = ["CREATE VIRTUAL TABLE notes USING fts5(line); BEGIN;"]
    for number, line in enumerate(lines):
        statements.append(f"INSERT INTO notes VALUES ('{line}');")
        if number % 4 == 0:
            statements.append(f"SELECT line FROM notes('\"{line.split()[0]}\"') LIMIT 5;")
        if number % 1000 == 0:
            statements.append("COMMIT; BEGIN;")
    (folder / "search.sql").write_text("\n".join([*statements, "COMMIT;"]))


def record(lab: Lab, programs: list[Program]) -> None:
    """Leaves each program's trace in the working folder."""
    make_inputs(lab.work)
    for program in programs:
        lab.say(f"recording {program.name}")
        if program.in_memory:
            lab.trace_memory(program.name, shlex.split(program.command))
        else:
            script = f"set -e; IN={shlex.quote(str(lab.work))}; {program.command}"
            lab.call(*f"nandbed run --sync-every off --record {program.name} -- sh -c".split(), script)
