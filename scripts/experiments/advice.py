"""Every policy on every workload, under nandbed's defaults: what a user should pick."""

from .claims import MISSES, TIME, WRITES, gains, mean_gain, only
from .lab import Lab, Results, all_runs, by_case
from .markdown import code, listed, paragraph, signed, table
from .workloads import MEMORY, ON_THE_MOUNT, WRITE_HEAVY, named

BUFFERS = ["25%"]
KINDS = {
    "Memory traces": MEMORY,
    "SQLite on the mount": list(ON_THE_MOUNT),
    "Generated": [WRITE_HEAVY, "T1", "T2", "T3", "T4"],
}
ORACLE = "belady"
LEADERS = 3


def measure(lab: Lab) -> Results:
    files = named([*MEMORY, *ON_THE_MOUNT, WRITE_HEAVY])
    flags = f"--buffer {','.join(BUFFERS)} --no-floors"
    generated = {f"{name}-stated": name for name in KINDS["Generated"][1:]}
    runs = lab.compare("all-policies", files, ["all"], flags)
    runs += lab.compare("all-policies-2k", generated, ["all"], f"{flags} --page-size 2K")
    return by_case(runs, files | generated, BUFFERS)


def ranking(results: Results) -> list[str]:
    """The policies that can run live, fastest first."""
    policies = [policy for policy in next(iter(results.values())) if policy != ORACLE]
    return sorted(policies, key=lambda policy: -mean_gain(results, policy, TIME))


def section(lab: Lab) -> tuple[list[str], str]:
    """The section, and its conclusion in a sentence."""
    results = measure(lab)
    ranked = ranking(results)
    parts = {kind: only(results, traces) for kind, traces in KINDS.items()}

    def gain(policy: str, cost: str = TIME, part: Results = results) -> str:
        return signed(mean_gain(part, policy, cost))

    def worst(policy: str) -> float:
        return min(gains(results, policy, TIME))

    rows = [
        [
            f"`{policy}`",
            gain(policy),
            *(gain(policy, TIME, part) for part in parts.values()),
            signed(worst(policy)),
            gain(policy, WRITES),
            gain(policy, MISSES),
        ]
        for policy in [*ranked, ORACLE]
    ]
    safe = [policy for policy in ranked if policy != "lru" and worst(policy) >= 0]
    thrashers = [policy for policy in ranked if worst(policy) <= -1]

    def leaders(part: Results) -> str:
        return listed([f"`{policy}` ({gain(policy, TIME, part)})" for policy in ranking(part)[:LEADERS]])

    conclusion = f"Over all {len(results)} workloads, {leaders(results)} save the most flash time over LRU."
    picks = {
        "In general": f"`{ranked[0]}`, whose worst workload is {signed(worst(ranked[0]))}",
        "Never slower than LRU here": listed([f"`{name}` ({gain(name)})" for name in safe] or ["no other"]),
        **{kind: leaders(part) for kind, part in parts.items()},
        "Over twice as slow as LRU somewhere": listed(code(thrashers) or ["none"]),
        "For your own program": "record it, and run `nandbed compare TRACE --policy all`",
    }
    return [
        "## What to pick",
        paragraph(f"""
            All {len(ranked) + 1} policies, on every trace above, with nandbed's default chip, FTL and
            subpage write-back, and a buffer of {listed(BUFFERS)} of each trace's pages. Each figure is
            the share saved over LRU, as a geometric mean; the first five are of flash time. `{ORACLE}`
            sees the future and minimises misses, not writes."""),
        lab.plot(
            "all-policies", "overall-gain", all_runs(results), "Flash time saved over LRU by each policy"
        ),
        table(["Policy", "All", *KINDS, "Worst", "Writes", "Misses"], rows),
        paragraph(conclusion),
        "\n".join(f"- **{heading}**: {pick}." for heading, pick in picks.items()),
    ], conclusion
