"""Turns figures into verdicts."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import geometric_mean, median

from .lab import Case, Results
from .markdown import code, listed, signed, table

# Each figure is a cost: the lower, the better. The hit ratio is judged by its misses.
MISSES = "buffer.misses"
WRITES = "flash.host_programs"
TIME = "flash.time_us"
UNEVENNESS = "wear.stddev"


@dataclass(frozen=True)
class Claim:
    """That no rival of `policy` has a lower `cost`. A tie is in the claim's favour."""

    words: str
    results: Results
    policy: str
    cost: str
    ignoring: Collection[str] = ()

    def best_rival(self, case: Case) -> float:
        runs = self.results[case]
        return min(
            runs[name][self.cost] for name in runs if name != self.policy and name not in self.ignoring
        )

    def holds(self, case: Case) -> bool:
        return self.results[case][self.policy][self.cost] <= self.best_rival(case)

    def row(self) -> list[str]:
        outcomes = {case: self.holds(case) for case in self.results}
        leads = [
            1 - runs[self.policy][self.cost] / self.best_rival(case)
            for case, runs in self.results.items()
            if self.best_rival(case) > 0
        ]
        spread = f"{signed(median(leads))} ({signed(min(leads))} to {signed(max(leads))})" if leads else "n/a"
        return [self.words, verdict(outcomes), f"{sum(outcomes.values())} of {len(outcomes)}", spread]


def verdict(outcomes: dict[Case, bool]) -> str:
    """*Holds*, *does not hold*, or the exact conditions under which it holds."""
    if all(outcomes.values()):
        return "**holds**"
    if not any(outcomes.values()):
        return "**does not hold**"
    return f"**holds only when** {conditions(outcomes)}"


def conditions(outcomes: dict[Case, bool]) -> str:
    """Names the true cases of a grid of traces and buffers, with traces that agree together."""
    buffers_of: dict[str, list[str]] = {}
    for (trace, buffer), holds in outcomes.items():
        if holds:
            buffers_of.setdefault(trace, []).append(buffer)
    all_traces = {trace for trace, _ in outcomes}
    clauses = []
    for buffers in dict.fromkeys(map(tuple, buffers_of.values())):
        traces = [trace for trace, own in buffers_of.items() if tuple(own) == buffers]
        # One unit is enough for a list: 1, 2 or 3 MiB.
        sizes = listed([*(buffer.split()[0] for buffer in buffers[:-1]), buffers[-1]], "or")
        if len(traces) == len(all_traces):
            return f"the buffer is {sizes}"
        at_every_size = len(buffers) * len(all_traces) == len(outcomes)
        clauses.append(listed(code(traces), "or") + ("" if at_every_size else f" at {sizes}"))
    return "the trace is " + "; ".join(clauses)


def verdicts(claims: Sequence[Claim]) -> str:
    return table(
        ["Claim", "Verdict", "Cases", "Lead over the best rival"], [claim.row() for claim in claims], names=2
    )


def gains(results: Results, policy: str, cost: str, over: str = "lru") -> list[float]:
    """The share of `over`'s cost that `policy` saves, in each case."""
    return [1 - runs[policy][cost] / runs[over][cost] for runs in results.values()]


def mean_gain(results: Results, policy: str, cost: str, over: str = "lru") -> float:
    """The same over all cases, by the geometric mean of the ratios."""
    return 1 - geometric_mean(1 - gain for gain in gains(results, policy, cost, over))


def median_gain(results: Results, policy: str, cost: str, over: str = "lru") -> float:
    """The same in the typical case, which a few that thrash cannot move."""
    return median(gains(results, policy, cost, over))


def only(results: Results, traces: Collection[str]) -> Results:
    return {case: runs for case, runs in results.items() if case[0] in traces}
