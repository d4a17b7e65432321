"""Replay of the real work: recordings of real programs, and traces that are played many times."""

import os
from collections.abc import Iterator
from pathlib import Path

from measure import Command, run, table, typical
from replays import FRAMES, REFERENCES, replay, zipf

DEVICE: Command = ["--capacity", "512M", "--buffer", "4M"]

SQLITE = """
python3 - <<'END'
import random, sqlite3
random.seed(1)
db = sqlite3.connect("app.db")
db.execute("PRAGMA cache_size = 200")
db.execute("CREATE TABLE t(id INTEGER PRIMARY KEY, k, v)")
db.execute("CREATE INDEX i ON t(k)")
db.executemany("INSERT INTO t VALUES(?, ?, zeroblob(200))", ((i, random.random()) for i in range(60000)))
for _ in range(6000):
    for _ in range(10):
        db.execute("SELECT v FROM t WHERE k > ? LIMIT 1", [random.random()]).fetchall()
    db.execute("UPDATE t SET k = ? WHERE id = ?", [random.random(), random.randrange(60000)])
    db.commit()
END
"""

# PostgreSQL refuses to run as root, so it gets another name for whoever we are.
POSTGRESQL = """
exec unshare --user --map-user=65534 --map-group=65534 sh -ec '
PATH=$(echo /usr/lib/postgresql/*/bin | tr " " :):$PATH
export PGDATA=data PGHOST=$(mktemp -d) PGDATABASE=postgres
initdb --no-locale
pg_ctl -w -l /dev/null -o "-c listen_addresses= -k $PGHOST -c shared_buffers=2MB" start
trap "pg_ctl -w stop; rm -r $PGHOST" EXIT
pgbench -i -s 2
pgbench --random-seed=1 -t 40000'
"""

BUILD = """
mkdir include src obj && cp -r /usr/include/linux /usr/include/asm-generic include
for i in $(seq 100); do
  printf '#include <linux/%s.h>\\n' fs if_link videodev2 bpf nl80211 > src/$i.c
  echo "int f$i(int x) { return x * $i; }" >> src/$i.c
  TMPDIR=$PWD/obj gcc -g -Iinclude -c src/$i.c -o obj/$i.o
done
ar rcs all.a obj/*.o && TMPDIR=$PWD/obj gcc -shared -o all.so obj/*.o
"""


def recorded(name: str, script: str) -> Path:
    path = Path(f"{name}.nbt")
    if not path.exists():
        run(["nandbed", "run", *DEVICE, "--record", "new.nbt", "--", "bash", "-ec", script])
        os.rename("new.nbt", path)
    return path


def recordings(runs: int) -> None:
    """SQLite, PostgreSQL and a build through the page FTL, beside a page trace."""
    flags: Command = [*DEVICE, "--start", "aged"]
    traces = {
        "Pages: Zipf, 30% writes": zipf(0.3, pages=100_000, requests=REFERENCES // 4),
        "SQLite": recorded("sqlite", SQLITE),
        "PostgreSQL": recorded("postgresql", POSTGRESQL),
        "A build": recorded("build", BUILD),
    }
    commands: list[Command] = []
    for trace in traces.values():
        once = replay(trace, *flags)
        passes = 1 + max(1, REFERENCES // 4 // run(once).json()["buffer"]["refs"])
        commands += [once, [*once, "--repeat", passes]]
    costs = typical(commands, runs)

    def rows() -> Iterator[list[str]]:
        rates: list[float] = []
        # The difference between one pass and many leaves out the ageing.
        for name, once, many in zip(traces, costs[0::2], costs[1::2]):
            report = many.json()
            references = report["buffer"]["refs"]
            rates.append((references - once.json()["buffer"]["refs"]) / (many.cpu - once.cpu))
            programs = report["flash"]["programs"] / references
            figures = [f"{rates[-1] / 1e6:.1f}", f"{rates[-1] / rates[0]:.2f}", f"{programs:.1f}"]
            yield [name, *figures, f"{many.peak_mib:.0f}"]

    heading = ["Trace", "M/s", "Speed beside pages", "Programs a reference", "MiB"]
    table("Recordings through the page FTL", heading, rows())


def repeats(runs: int) -> None:
    """A short trace played many times, beside one as long as all its passes."""

    def row(requests: int) -> list[str]:
        whole, part = (zipf(0.3, pages=2000, requests=length) for length in (REFERENCES, requests))
        flags: Command = ["--frames", FRAMES // 100, "--capacity", "16M"]
        passes = REFERENCES // requests
        plain, repeated = typical([replay(whole, *flags), replay(part, *flags, "--repeat", passes)], runs)
        rates = [f"{REFERENCES / cost.cpu / 1e6:.1f}" for cost in (plain, repeated)]
        return [f"{requests:,}", *rates, f"{plain.cpu / repeated.cpu:.2f}", f"{repeated.peak_mib:.0f}"]

    heading = ["Requests a pass", "In one pass, M/s", "Repeated, M/s", "Ratio", "MiB"]
    table("With --repeat", heading, map(row, [10**4, 10**6]))
