"""Xu, Ren and Liu 2014: FAPRA on memory traces, with and without subpage write-back for its rivals."""

from .claims import MISSES, TIME, UNEVENNESS, WRITES, Claim, gains, median_gain, only, verdicts
from .lab import Lab, Results, Run, all_runs, by_case
from .markdown import code, compared, listed, paragraph, signed, table
from .workloads import MEMORY, WRITE_HEAVY, named

RIVALS = ["lru", "cflru", "dl-cflru-e", "lru-wsr", "ccf-lru", "apra", "epra", "clru"]
FLAGS = "--chip k9f1208 --ftl log-block:victim=cost-benefit --fetch-on-write always"
BUFFERS = ["40%", "60%", "80%"]
TRACES = [*MEMORY, WRITE_HEAVY]
# These stand for the paper's write-intensive programs.
WRITERS = ["djpeg", "mpg123", "pdftoppm", WRITE_HEAVY]


def measure(lab: Lab, write_back: str, policies: list[str]) -> Results:
    flags = f"{FLAGS} --no-floors --write-back {write_back} --buffer {','.join(BUFFERS)}"
    return by_case(lab.compare(f"fapra-{write_back}", TRACES, policies, flags), named(TRACES), BUFFERS)


def plot(lab: Lab, name: str, results: Results) -> str:
    # A chart keeps runs with different write-back apart, but the paper ranks them together.
    runs = [
        Run(run.report | {"config": run.report["config"] | {"write_back": name}})
        for run in all_runs(only(results, [WRITE_HEAVY]))
    ]
    return lab.plot(f"fapra-{name}", "gain", runs, f"Gain over LRU, {name.replace('-', ' ')}")


def section(lab: Lab) -> tuple[list[str], list[Claim]]:
    level = measure(lab, "subpage", [*RIVALS, "fapra"])
    whole_pages = measure(lab, "page", RIVALS)
    published = {case: runs | {"fapra": level[case]["fapra"]} for case, runs in whole_pages.items()}
    costs = [("Fewest writes", WRITES), ("Least runtime", TIME), ("Most even wear", UNEVENNESS)]
    claims = [
        Claim(f"{words}, {setting}", results, "fapra", cost)
        for setting, results in [("as published", published), ("subpage write-back for all", level)]
        for words, cost in costs
    ]
    claims.append(Claim("Highest hit ratio when writes dominate", only(published, WRITERS), "fapra", MISSES))

    # Every row is measured from LRU writing whole pages.
    both = {case: runs | {"base": whole_pages[case]["lru"]} for case, runs in level.items()}
    as_published = median_gain(published, "fapra", WRITES)
    subpages_alone = median_gain(both, "lru", WRITES, "base")
    thrashing = sum(gain <= -1 for gain in gains(level, "fapra", TIME))
    rows = [
        [
            f"`{policy}`",
            *(
                signed(median_gain(results, policy, cost, over))
                if policy in RIVALS or results is both
                else ""
                for cost in (WRITES, TIME)
                for results, over in [(whole_pages, "lru"), (both, "base")]
            ),
        ]
        for policy in sorted([*RIVALS, "fapra"], key=lambda policy: -median_gain(level, policy, TIME))
    ]
    return [
        "## FAPRA",
        paragraph(f"""
            Xu, Ren and Liu, *Flash-Aware Page Replacement Algorithm*, 2014. It claims that FAPRA beats
            {listed(code(RIVALS))}. In the paper FAPRA alone writes back only the dirty subpages of a
            page, which any policy could do. So each claim is tested *as published*, and again with that
            given to all."""),
        paragraph(f"""
            The traces are the six memory traces and `{WRITE_HEAVY}`, with `{FLAGS}`. The paper's buffer
            holds 41% to 83% of its programs' pages; ours holds {listed(BUFFERS)}. Wear is judged by the
            standard deviation of the blocks' erase counts, which also falls when there are simply fewer
            erases. The last claim is tested on {listed(code(WRITERS))}, which stand for the paper's
            write-intensive programs."""),
        verdicts(claims),
        paragraph(f"""
            In the median case, FAPRA makes {compared(as_published)} writes than LRU with whole pages. Subpage
            write-back alone, under plain LRU, makes {compared(subpages_alone)}. With that given to both,
            FAPRA's choice of victim makes {compared(median_gain(level, "fapra", WRITES))} writes than LRU's,
            and takes {compared(median_gain(level, "fapra", TIME), "less")} time. It takes over twice LRU's
            time in {thrashing} of the {len(level)} cases: it evicts a fully dirty page only when there is no
            other, so such pages can crowd out the rest. The median that each policy saves over LRU with whole
            pages:"""),
        table(
            [
                "Policy",
                "Writes, whole pages",
                "Writes, subpages",
                "Runtime, whole pages",
                "Runtime, subpages",
            ],
            rows,
        ),
        f"Runtime saved over LRU on `{WRITE_HEAVY}`: as published, then with subpage write-back for all.",
        f"{plot(lab, 'as-published', published)} {plot(lab, 'subpages-for-all', level)}",
    ], claims
