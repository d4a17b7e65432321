"""Crash-tests the programs of programs.toml under both models, and writes the page of verdicts."""

import argparse
import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.markdown import paragraph, table

HERE = Path(__file__).resolve().parent
MODELS = ["ordered", "posix"]
FOUND = 3

INTRODUCTION = """
    `scripts/verdicts` runs [`crashtest`](crashtest.md) on ten programs, and writes this page;
    do not edit it. Each test has the default 200 states and 20 flash cuts. The workloads and checks are in
    `scripts/survey/programs/`. A pass covers that workload only. A finding is a state that the model allows,
    and many filesystems promise more: ext4, by default, writes a file's data before it is renamed over
    another."""
METHOD = """
    Each explanation was written by a language model, from the calls in the report and from `strace`. The
    script fails on a finding that matches none. The last column rests on a short search of each program's
    manual."""


@dataclass(frozen=True)
class Explanation:
    """A known cause, which accounts for each finding whose advice matches `advice`."""

    advice: str
    says: str
    documented: str


@dataclass(frozen=True)
class Test:
    """A table of programs.toml."""

    program: str
    title: str
    promise: str
    option: str = ""
    explanations: list[Explanation] = field(default_factory=list)

    def step(self, name: str) -> list[str]:
        return ["sh", str(HERE / "step.sh"), self.program, name, self.option]

    def version(self) -> str:
        printed = subprocess.run(self.step("version"), capture_output=True, text=True, check=True).stdout
        return str(re.findall(r"\d+(?:\.\d+)+", printed)[0])

    def explanation(self, finding: dict[str, Any]) -> Explanation:
        for explanation in self.explanations:
            if re.search(explanation.advice, finding["advice"]):
                return explanation
        sys.exit(f"{self.title}: programs.toml does not explain this finding: {finding['advice']}")


# The `crash` section of a test's report under each model.
Outcome = dict[str, dict[str, Any]]


def load(programs: list[str]) -> list[Test]:
    entries = tomllib.loads((HERE / "programs.toml").read_text())["test"]
    tests = [
        Test(**it | {"explanations": [Explanation(**e) for e in it.get("explanations", [])]})
        for it in entries
    ]
    if unknown := set(programs) - {test.program for test in tests}:
        sys.exit(f"programs.toml has no {', '.join(sorted(unknown))}")
    return [test for test in tests if test.program in programs or not programs]


def crashtest(test: Test, model: str, work: Path) -> dict[str, Any]:
    folder = work / re.sub(r"\W+", "-", f"{test.title} {model}").lower()
    folder.mkdir()
    steps = ["--prepare", shlex.join(test.step("prepare")), "--check", shlex.join(test.step("check"))]
    flags = f"--model {model} --cuts 20 --capacity 32M --json report.json --html report.html".split()
    command = ["nandbed", "crashtest", *flags, *steps, "--", *test.step("run")]
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode not in (0, FOUND):
        sys.exit(f"{test.title} could not be tested:\n{done.stderr.decode(errors='replace')}")
    print(f"tested {test.title} under {model}", file=sys.stderr)
    return dict(json.loads((folder / "report.json").read_text())["crash"])


def verdict(crash: dict[str, Any]) -> str:
    if crash["findings"]:
        return f"**Fails** in {crash['failed_states']} of {crash['states']} states"
    return f"Passes {'all ' if crash['exhaustive'] else ''}{crash['states']} states"


def findings(test: Test, outcome: Outcome) -> list[str]:
    found = {model: [test.explanation(it) for it in crash["findings"]] for model, crash in outcome.items()}
    rows = [
        [" ".join(it.says.split()), models[0], " ".join(it.documented.split())]
        for it in test.explanations
        if (models := [f"`{model}`" for model in MODELS if it in found[model]])
    ]
    return (
        [f"## {test.title}", table(["What can happen", "From", "Documented?"], rows, names=3)] if rows else []
    )


def page(tested: list[tuple[Test, Outcome]]) -> list[str]:
    rows = [[test.title, test.version(), test.promise, *map(verdict, it.values())] for test, it in tested]
    headings = ["Program", "Version", "The check", *(f"`{model}`" for model in MODELS)]
    return [
        "# Verdicts on ten programs",
        paragraph(INTRODUCTION),
        table(headings, rows, names=len(headings)),
        paragraph(METHOD),
        *(block for test, outcome in tested for block in findings(test, outcome)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/verdicts", description=__doc__)
    parser.add_argument("programs", nargs="*", metavar="PROGRAM")
    parser.add_argument("--work", type=Path, required=True, help="a folder, which is emptied first")
    parser.add_argument("--page", type=Path, required=True)
    options = parser.parse_args()
    tests = load(options.programs)
    shutil.rmtree(options.work, ignore_errors=True)
    options.work.mkdir(parents=True)
    with ThreadPoolExecutor(2) as pool:
        outcomes = pool.map(lambda test: {it: crashtest(test, it, options.work) for it in MODELS}, tests)
        options.page.write_text("\n\n".join(page(list(zip(tests, outcomes)))) + "\n")


main()
