"""Records the programs, and prints the tables of docs/frugal.md."""

import argparse
import json
import os
import shutil
from pathlib import Path
from statistics import geometric_mean

from ..lab import Lab, Results, Run, by_case
from ..markdown import table
from . import ablations
from .programs import PROGRAMS, Program, record

BUFFERS = ["2%", "10%", "30%"]
TRACES = {program.name: program.name for program in PROGRAMS}
FTLS = ["page", "log-block"]
# The floor on flash time is known only under the costs that the papers assume.
PAPERS_COSTS = "--ftl none --fetch-on-write always --write-back page --discard off"
TIME = "flash.time_us"


def flags(device: str) -> str:
    return f"--buffer {','.join(BUFFERS)} {device}"


def fitted(ftl: str) -> str:
    return flags(f"--ftl {ftl} --capacity fit --map packed --no-floors")


def best_rival(runs: dict[str, Run]) -> str:
    return min(runs.keys() - {"frugal", "belady"}, key=lambda policy: (runs[policy][TIME], policy))


def beside(results: Results, rival: str | None = None) -> list[float]:
    """frugal's time in each case, over that of `rival` or else of the case's best."""
    return [runs["frugal"][TIME] / runs[rival or best_rival(runs)][TIME] for runs in results.values()]


def part(results: Results, programs: list[Program]) -> Results:
    return {case: runs for case, runs in results.items() if case[0] in [it.name for it in programs]}


def summary(name: str, results: Results) -> list[str]:
    rivals = next(iter(results.values())).keys() - {"frugal", "belady"}
    best = max(sorted(rivals), key=lambda rival: geometric_mean(beside(results, rival)))
    close = sum(ratio <= 1.02 for ratio in beside(results))
    return [
        name,
        f"{geometric_mean(beside(results, 'lru')):.3f}",
        f"{geometric_mean(beside(results, best)):.3f} (`{best}`)",
        f"{close} of {len(results)}",
        f"{max(beside(results, 'lru')):.3f}",
    ]


def print_rivals(lab: Lab) -> None:
    sweeps = {ftl: by_case(lab.compare(ftl, TRACES, ["all"], fitted(ftl)), TRACES, BUFFERS) for ftl in FTLS}
    groups = {
        name: [program for program in PROGRAMS if program.is_held_out == is_held_out]
        for name, is_held_out in {"seen in tuning": False, "held out": True}.items()
    }
    rows = [summary(f"`{ftl}`, {name}", part(sweeps[ftl], groups[name])) for ftl in FTLS for name in groups]
    headings = ["Beside `lru`", "Beside the best rival", "Within 2% of the case's best", "Worst beside `lru`"]
    print(table(["FTL and programs", *headings], rows), end="\n\n")

    def row(program: Program) -> list[str]:
        own = part(sweeps["page"], [program])
        cells = [f"{ratio:.2f} `{best_rival(runs)}`" for ratio, runs in zip(beside(own), own.values())]
        return [program.task, "yes" if program.is_held_out else "no", *cells]

    print(table(["Program", "Held out", *BUFFERS], map(row, PROGRAMS), names=2), end="\n\n")


def print_floor(lab: Lab) -> None:
    runs = lab.compare("floor", TRACES, ["lru", "frugal", "belady"], flags(PAPERS_COSTS))
    bounded = [run for run in runs if run.report["floors"]["time_us"]]

    def row(policy: str) -> list[str]:
        ratios = [run[TIME] / run["floors.time_us"] for run in bounded if run.policy == policy]
        return [f"`{policy}`", str(len(ratios)), f"{geometric_mean(ratios):.2f}", f"{max(ratios):.2f}"]

    headings = ["Policy", "Cases", "Time beside the floor", "At worst"]
    print(table(headings, map(row, ["lru", "frugal", "belady"])), end="\n\n")


def print_ablations(lab: Lab) -> None:
    lab.say("building frugal with switches")
    binary = str(ablations.build(lab.work))

    def times(without: str, ftl: str) -> list[float]:
        sweep = [binary, "compare", *TRACES, "--policy", "frugal", *fitted(ftl).split(), "--json", "-"]
        reports = json.loads(lab.call(*sweep, environment={**os.environ, ablations.VARIABLE: without}))
        return [Run(report)[TIME] for report in reports]

    whole = {ftl: times("", ftl) for ftl in FTLS}

    def row(name: str) -> list[str]:
        lab.say(f"without: {name}")
        ratios = [[less / full for less, full in zip(times(name, ftl), whole[ftl])] for ftl in FTLS]
        return [name, *(f"{it:.3f}" for of_ftl in ratios for it in [geometric_mean(of_ftl), max(of_ftl)])]

    headings = ["Without", *(heading for ftl in FTLS for heading in [f"`{ftl}`", "At worst"])]
    print(table(headings, map(row, [*ablations.PARTS, *ablations.FEATURES])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="a folder, which is emptied first")
    work = parser.parse_args().work.resolve()
    lab = Lab(work, work, quick=False)
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(parents=True)
    record(lab, PROGRAMS)
    print_rivals(lab)
    print_floor(lab)
    print_ablations(lab)


main()
