"""Yadav 2017: CCF-LRU against LIRS-WSR on memory traces."""

from .claims import MISSES, WRITES, Claim, verdicts
from .lab import Lab, all_runs, by_case
from .markdown import listed, paragraph, table
from .workloads import MEMORY, named

POLICIES = ["ccf-lru", "lirs-wsr"]
FLAGS = "--chip slc-4k --fetch-on-write always --write-back page"
BUFFERS = ["10%", "25%", "50%"]
TABULATED = "25%"
PLOTTED = "w3m"


def section(lab: Lab) -> tuple[list[str], list[Claim]]:
    runs = lab.compare("ccf-lru", MEMORY, POLICIES, f"{FLAGS} --no-floors --buffer {','.join(BUFFERS)}")
    results = by_case(runs, named(MEMORY), BUFFERS)
    # Both policies have the same cold misses, so the fewer misses is the lower warm miss ratio.
    claims = [
        Claim("CCF-LRU has the lower warm miss ratio", results, "ccf-lru", MISSES),
        Claim("CCF-LRU writes less", results, "ccf-lru", WRITES),
    ]
    rows = [
        [
            f"`{trace}`",
            *(f"{results[trace, TABULATED][policy]['buffer.warm_miss_ratio']:.4%}" for policy in POLICIES),
            *(f"{results[trace, TABULATED][policy][WRITES]:,.0f}" for policy in POLICIES),
        ]
        for trace in MEMORY
    ]
    plotted = all_runs({case: runs for case, runs in results.items() if case[0] == PLOTTED})
    return [
        "## LIRS-WSR against CCF-LRU",
        paragraph(f"""
            Yadav, *A Comparative Evaluation of Buffer Replacement Algorithms LIRS-WSR and CCF-LRU for
            Flash Memory Based Systems*, a dissertation proposal of 2017. It has no results, and expects
            CCF-LRU to win on both counts. We use the six memory traces, buffers of {listed(BUFFERS)} of
            their pages, the page FTL and `{FLAGS}`. Writes include the final flush."""),
        verdicts(claims),
        f"With a buffer of {TABULATED}:",
        table(["Trace", "Warm misses, CCF-LRU", "LIRS-WSR", "Writes, CCF-LRU", "LIRS-WSR"], rows),
        lab.plot("ccf-lru-misses", "misses", plotted, f"Misses against buffer size on {PLOTTED}")
        + " "
        + lab.plot("ccf-lru-programs", "programs", plotted, f"Programs against buffer size on {PLOTTED}"),
    ], claims
