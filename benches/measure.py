"""Running a command and reading off what it cost, and printing tables of that."""

import json
import os
import resource
import subprocess
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

Word = str | int | float | Path
Command = Sequence[Word]


@dataclass(frozen=True)
class Cost:
    """One run of a whole process."""

    cpu: float
    wall: float
    peak_mib: float
    stdout: str

    def json(self) -> Any:
        return json.loads(self.stdout)


def words(command: Command) -> list[str]:
    return [str(word) for word in command]


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(command: Command) -> Cost:
    """Runs `command`, which must succeed. GNU time reads its peak, which would otherwise include ours."""
    cpu, wall = children_cpu(), time.perf_counter()
    done = subprocess.run(
        ["time", "-f", "%M", *words(command)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode != 0:
        raise SystemExit(f"{' '.join(words(command))} failed:\n{done.stderr}")
    peak_kib = int(done.stderr.splitlines()[-1])
    return Cost(children_cpu() - cpu, time.perf_counter() - wall, peak_kib / 1024, done.stdout)


def typical(commands: Sequence[Command], runs: int, by: str = "cpu") -> list[Cost]:
    """The median run of each command. They take turns, so a slow spell of the machine hits them all.

    The best run would favour the shorter command, which more often fits in a quiet spell.
    """
    rounds = [[run(command) for command in commands] for _ in range(runs)]
    return [sorted(costs, key=attrgetter(by))[(runs - 1) // 2] for costs in zip(*rounds)]


def made(name: str, command: Command) -> Path:
    """The file `name`, which `command` writes if given `-o`, made only once."""
    if not os.path.exists(name):
        run([*command, "-o", name])
    return Path(name)


def table(title: str, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints Markdown, row by row as they are measured."""
    print(f"\n### {title}\n\n| {' | '.join(heading)} |\n|---|{'--:|' * (len(heading) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
