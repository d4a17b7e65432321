"""Runs nandbed, and reads what it reports."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# The names of a trace and of a buffer size.
Case = tuple[str, str]


@dataclass(frozen=True)
class Run:
    """One report."""

    report: dict[str, Any]

    def __getitem__(self, key: str) -> float:
        """The figure under a dotted key, such as `flash.time_us`."""
        section, name = key.split(".")
        return float(self.report[section][name])

    @property
    def policy(self) -> str:
        return str(self.report["config"]["policy"]).split(":")[0]

    @property
    def trace(self) -> str:
        return str(self.report["config"]["trace"])


# The runs of each case, by policy.
Results = dict[Case, dict[str, Run]]


@dataclass
class Lab:
    """Where the traces are made, and where the page and its plots go."""

    work: Path
    out: Path
    quick: bool
    started: float = field(default_factory=time.monotonic)

    def say(self, step: str) -> None:
        print(f"[{time.monotonic() - self.started:4.0f} s] {step}", file=sys.stderr)

    def call(self, *command: str, environment: dict[str, str] | None = None) -> bytes:
        """Runs a program in the working folder. What it says is shown only if it fails."""
        done = subprocess.run(
            command,
            cwd=self.work,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
        if done.returncode != 0:
            sys.exit(f"`{' '.join(command)}` failed:\n{done.stderr.decode(errors='replace')}")
        return done.stdout

    def trace_memory(self, name: str, command: Sequence[str]) -> None:
        """Saves the memory references of `command` as the trace `name`."""
        # The environment lies on the stack, so it is kept small and fixed.
        cache = os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache"))
        environment = {"PATH": "/usr/bin:/bin", "HOME": ".", "LC_ALL": "C", "XDG_CACHE_HOME": cache}
        nandbed = shutil.which("nandbed") or "nandbed"
        self.call(nandbed, "trace", "memory", "-o", name, "--", *command, environment=environment)

    def compare(self, name: str, traces: Iterable[str], policies: Iterable[str], flags: str) -> list[Run]:
        """Replays every combination, and keeps the reports as `name`.json."""
        self.say(f"replaying: {name}")
        saved = f"{name}.json"
        self.call(
            "nandbed", "compare", *traces, "--policy", ",".join(policies), *flags.split(), "--json", saved
        )
        return [Run(report) for report in json.loads((self.work / saved).read_text())]

    def plot(self, name: str, chart: str, runs: Iterable[Run], description: str) -> str:
        """Saves one of the charts that `--plots` draws for `runs`, and gives its Markdown."""
        target = self.out / "results" / f"{name}.svg"
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            saved = Path(folder, "runs.json")
            saved.write_text(json.dumps([run.report for run in runs]))
            self.call("nandbed", "report", str(saved), "--plots", folder)
            shutil.copy(Path(folder, f"{chart}.svg"), target)
        return f"![{description}](results/{name}.svg)"


def by_case(runs: Sequence[Run], traces: dict[str, str], buffers: Sequence[str]) -> Results:
    """Sorts a sweep by trace and buffer. `traces` and the ascending `buffers` hold their names."""
    results: Results = {}
    for trace, words in traces.items():
        own = [run for run in runs if run.trace == trace]
        sizes = sorted({run["config.frames"] for run in own})
        for frames, buffer in zip(sizes, buffers, strict=True):
            results[words, buffer] = {run.policy: run for run in own if run["config.frames"] == frames}
    return results


def all_runs(results: Results) -> list[Run]:
    return [run for runs in results.values() for run in runs.values()]
