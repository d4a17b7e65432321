"""Makes the traces, runs each paper's experiment, and writes the page."""

import argparse
import json
import shutil
from pathlib import Path

from . import advice, ccf_lru, clru, fapra, pr_lru, workloads
from .claims import Claim
from .lab import Lab, Run
from .markdown import paragraph, table

PAPERS = {"PR-LRU": pr_lru, "FAPRA": fapra, "CLRU": clru, "LIRS-WSR against CCF-LRU": ccf_lru}


def overview(claims: dict[str, list[Claim]]) -> str:
    def row(paper: str) -> list[str]:
        outcomes = [[claim.holds(case) for case in claim.results] for claim in claims[paper]]
        always, never = sum(map(all, outcomes)), sum(not any(cases) for cases in outcomes)
        link = f"[{paper}](#{paper.lower().replace(' ', '-')})"
        return [link, *map(str, [always, len(outcomes) - always - never, never])]

    return table(["Paper", "Claims that hold", "Hold only sometimes", "Do not hold"], map(row, claims))


def traces(lab: Lab) -> list[str]:
    tasks = {program.name: f"Memory: {program.task} (for {program.role})" for program in workloads.PROGRAMS}
    tasks[workloads.WRITE_HEAVY] = "Generated: Zipf, with one to eight eighths of a page written"
    for name, statements in workloads.ON_THE_MOUNT.items():
        tasks[name] = f"Files: SQLite on the mount, {statements:,} statements a commit"

    def row(trace: str) -> list[str]:
        run = Run(json.loads(lab.call("nandbed", "replay", trace, "--ftl", "none", "--json", "-")))
        references, mebibytes = (
            run["buffer.refs"],
            run["buffer.distinct_pages"] * run["config.page_size"] / 2**20,
        )
        writes = run["buffer.write_refs"] / references
        return [
            f"`{trace}`",
            tasks[trace],
            f"{references / 1e6:.1f} million",
            f"{writes:.0%}",
            f"{mebibytes:.1f} MiB",
        ]

    return [
        "## Traces",
        paragraph("""
            Memory traces come from `trace memory` on Debian's programs, with inputs that the script
            makes. Each stands in for one of the FAPRA paper's. They touch less memory than the papers'
            programs did, so buffers are given as a share of a trace's pages. Instruction fetches count
            as reads, which leaves none of them mostly writes; the generated `write-heavy` has the mix
            and size of that paper's MP3 player. A memory trace is harsh on a policy that holds on to
            dirty or once-busy pages: it can leave no room for the code that is running, and thrash.
            A program's references vary a little with its version, its folder and from run
            to run, so a close case may turn."""),
        table(["Trace", "What it is", "References", "Writes", "Footprint"], map(row, tasks), names=2),
    ]


def page(lab: Lab) -> list[str]:
    workloads.make(lab)
    sections = {paper: module.section(lab) for paper, module in PAPERS.items()}
    picks, conclusion = advice.section(lab)
    return [
        "# Results: four papers rebuilt",
        *(
            ["**These are the small inputs of `--quick`. The figures only show that the script works.**"]
            if lab.quick
            else []
        ),
        paragraph(f"""
            `scripts/reproduce` writes this page and its plots, verdicts included; do not edit them. It
            needs Debian, FUSE and under 15 minutes on two cores. {conclusion} See [what to
            pick](#what-to-pick)."""),
        overview({paper: claims for paper, (_, claims) in sections.items()}),
        paragraph("""
            None of the papers published its code or traces, so each experiment is rebuilt from its
            description, and each policy from [our reading](policies.md) of its rule. A claim that fails
            here may hold on the authors' traces. A *case* is one trace at one buffer size, and a claim
            holds in it if no rival does better. The *lead* is the share of the best rival's misses,
            writes, time or spread of wear that the policy saves: the median over the cases, then the
            range. *Writes* are the flash pages that the buffer writes back, and *runtime* is flash
            time."""),
        *traces(lab),
        *(block for blocks, _ in sections.values() for block in blocks),
        *picks,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--work", type=Path, required=True, help="a folder for the traces, which is emptied first"
    )
    parser.add_argument("--out", type=Path, required=True, help="the folder of results.md")
    parser.add_argument("--quick", action="store_true", help="use small inputs")
    options = parser.parse_args()
    lab = Lab(options.work.resolve(), options.out.resolve(), options.quick)
    shutil.rmtree(lab.work, ignore_errors=True)
    lab.work.mkdir(parents=True)
    (lab.out / "results.md").write_text("\n\n".join(page(lab)) + "\n")
    lab.say(f"wrote {lab.out / 'results.md'}")


main()
