"""Yuan et al. 2017: PR-LRU on four generated traces."""

from dataclasses import dataclass

from .claims import MISSES, TIME, WRITES, Claim, mean_gain, verdicts
from .lab import Lab, Results, all_runs, by_case
from .markdown import listed, paragraph, signed, table

POLICIES = ["lru", "lru-wsr", "ad-lru", "pr-lru"]
FLAGS = "--chip dbsim-128m --page-size 2K --fetch-on-write always --write-back page"
PAGES = 10_000
# The share of writes, and the share of references that go to the hot pages.
TRACES = {"T1": (0.1, 0.6), "T2": (0.7, 0.6), "T3": (0.5, 0.8), "T4": (0.2, 0.8)}
# The paper's Table 4: hit percentages on T4, at each of its five buffer sizes.
PUBLISHED = {
    "lru": [31.87, 58.99, 77.21, 84.55, 87.63],
    "lru-wsr": [32.36, 61.46, 80.47, 85.08, 87.65],
    "ad-lru": [36.53, 71.07, 82.52, 85.11, 87.66],
    "pr-lru": [38.02, 75.04, 82.42, 87.01, 89.54],
}
# How far a hit percentage may be from the paper's and still count as the same.
TOLERANCE = 0.5


@dataclass(frozen=True)
class Setup:
    name: str
    requests: int
    frames: list[int]


STATED = Setup("stated", 200_000, [512, 1024, 1536, 2048, 2560])
LARGER = Setup("larger", 2_000_000, [1024, 2048, 3072, 4096, 5120])


def measure(lab: Lab, setup: Setup) -> Results:
    requests = setup.requests // (10 if lab.quick else 1)
    traces = {f"{name}-{setup.name}": name for name in TRACES}
    for seed, (file, name) in enumerate(traces.items(), 1):
        writes, hot = TRACES[name]
        lab.call(
            *f"""nandbed trace generate hot-cold:refs={hot}:pages={1 - hot:.1f} --requests {requests}
                      --pages {PAGES} --writes {writes} --seed {seed} --page-size 2K -o {file}""".split()
        )
    runs = lab.compare(
        f"pr-lru-{setup.name}", traces, POLICIES, f"{FLAGS} --frames {','.join(map(str, setup.frames))}"
    )
    return by_case(runs, traces, [f"{frames // 512} MiB" for frames in setup.frames])


def t4(results: Results) -> Results:
    return {case: runs for case, runs in results.items() if case[0] == "T4"}


def hit_percentages(results: Results, policy: str) -> list[float]:
    return [100 * runs[policy]["buffer.hit_ratio"] for runs in t4(results).values()]


def best_possible(frames: int) -> float:
    """T4's references are independent, so no online policy beats holding the likeliest pages."""
    hot_pages = PAGES / 5
    return 80 * min(1, frames / hot_pages) + 20 * max(0, frames - hot_pages) / (PAGES - hot_pages)


def table_four(stated: Results, larger: Results) -> list[str]:
    def fit(results: Results) -> str:
        pairs = zip(hit_percentages(results, "lru"), PUBLISHED["lru"], strict=True)
        gap = max(abs(ours - theirs) for ours, theirs in pairs)
        return (
            f"**{'matches' if gap <= TOLERANCE else 'does not match'}** (the largest gap is {gap:.2f} points)"
        )

    rows = [
        [
            f"`{policy}`",
            *(f"{a:.2f} / {b:.2f}" for a, b in zip(published, hit_percentages(larger, policy), strict=True)),
        ]
        for policy, published in PUBLISHED.items()
    ]
    rows.append(["best possible online", *(f"{best_possible(frames):.2f}" for frames in LARGER.frames)])
    beyond = [
        f"{published:.2f}%"
        for published, frames in zip(PUBLISHED["pr-lru"], LARGER.frames, strict=True)
        if published > best_possible(frames) + TOLERANCE
    ]
    return [
        paragraph(f"""
            **The paper's Table 4.** Its LRU row {fit(stated)} under the stated set-up, and
            {fit(larger)} under the larger one. These are its hit percentages on T4, then ours under the
            larger set-up. Its {listed(beyond)} for PR-LRU are more than any policy can expect on
            independent references without seeing the future."""),
        table(["Frames", *(f"{frames:,}" for frames in LARGER.frames)], rows),
    ]


def section(lab: Lab) -> tuple[list[str], list[Claim]]:
    stated, larger = measure(lab, STATED), measure(lab, LARGER)
    claims = [
        Claim(f"{words}, {setup.name} set-up", results, "pr-lru", cost)
        for setup, results in [(STATED, stated), (LARGER, larger)]
        for words, cost in [("Highest hit ratio", MISSES), ("Fewest writes", WRITES), ("Least runtime", TIME)]
    ]
    savings = [
        [
            f"`{rival}`",
            *(
                f"{theirs}% / {signed(mean_gain(t4(larger), 'pr-lru', cost, rival))}"
                for theirs, cost in pairs
            ),
        ]
        for rival, pairs in {
            "lru": [(44.1, WRITES), (36.7, TIME)],
            "lru-wsr": [(32.4, WRITES), (28.3, TIME)],
            "ad-lru": [(7.6, WRITES), (5.1, TIME)],
        }.items()
    ]
    return [
        "## PR-LRU",
        paragraph("""
            Yuan, Shen, Li, Yu, Yan and Wang, *PR-LRU: A Novel Buffer Replacement Algorithm Based on the
            Probability of Reference for Flash Memory*, IEEE Access, 2017. It claims that PR-LRU beats
            LRU, LRU-WSR and AD-LRU."""),
        paragraph(f"""
            The traces are generated, over {PAGES:,} pages: T1 and T2 send 60% of references to 40% of
            the pages, with 10% and 70% writes; T3 and T4 send 80% to 20%, with 50% and 20% writes. The
            *stated* set-up has {STATED.requests:,} requests and buffers of 1 to 5 MiB. The *larger* one
            has ten times the requests and twice the frames. Both use the page FTL and `{FLAGS}`."""),
        verdicts(claims),
        lab.plot(
            "pr-lru",
            "flash-time",
            all_runs(t4(larger)),
            "Flash time against buffer size on T4, larger set-up",
        ),
        *table_four(stated, larger),
        "What PR-LRU saves on T4, as published and then here (larger set-up, over the five sizes):",
        table(["Against", "Writes", "Runtime"], savings),
    ], claims
