"""Replay: beside libCacheSim, across policies and sizes, through an FTL, and on two cores."""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

from measure import Command, Word, made, run, table, typical

REFERENCES, PAGES, FRAMES = 20_000_000, 1_000_000, 100_000
CLASSIC = ["lru", "fifo", "clock", "arc", "lirs", "s3-fifo", "sieve"]


def zipf(writes: float, pages: int = PAGES, requests: int = REFERENCES) -> Path:
    """Independent Zipf(1) references, with the ranks scattered over the pages."""
    generate: Command = [
        "nandbed",
        "trace",
        "generate",
        "zipf:alpha=1",
        "--scatter",
        "--dirty-eighths",
        "1-8",
    ]
    flags: Command = ["--requests", requests, "--pages", pages, "--writes", writes]
    return made(f"zipf-{requests}-{pages}-{writes}.nbt", [*generate, *flags])


def replay(trace: Path, *flags: Word) -> Command:
    return ["nandbed", "replay", trace, "--json", "-", *flags]


def bare(trace: Path, policy: str, frames: int = FRAMES) -> Command:
    return replay(trace, "--ftl", "none", "--policy", policy, "--frames", frames)


def rate(seconds: float) -> str:
    return f"{REFERENCES / seconds / 1e6:.1f}"


def peers(runs: int) -> None:
    """Seven policies beside libCacheSim."""
    trace = made("zipf.bin", ["nandbed", "trace", "convert", zipf(0), "--to", "oracle-general"])

    def peer(policy: str, hashpower: int) -> Command:
        return [sys.executable, "-B", Path(__file__).with_name("peer.py"), trace, policy, FRAMES, hashpower]

    powers = range(16, 23)
    trials = typical([peer("lru", power) for power in powers], runs)
    hashpower = min(zip(powers, trials), key=lambda trial: trial[1].json()["cpu"])[0]

    def rows() -> Iterator[list[str]]:
        ratios = []
        for policy in CLASSIC:
            ours, theirs = typical([bare(trace, policy), peer(policy, hashpower)], runs)
            their_cpu, their_misses = theirs.json()["cpu"], round(theirs.json()["miss_ratio"] * REFERENCES)
            ratios.append(their_cpu / ours.cpu)
            difference = ours.json()["buffer"]["misses"] - their_misses
            speeds = [rate(ours.cpu), rate(their_cpu), f"{ratios[-1]:.1f}×"]
            yield [
                policy,
                *speeds,
                f"{ours.peak_mib:.0f}",
                f"{theirs.peak_mib:.0f}",
                f"{difference:+}" if difference else "same",
            ]
        yield ["geometric mean", "", "", f"{geometric_mean(ratios):.1f}×", "", "", ""]

    heading = [
        "Policy",
        "nandbed, M/s",
        "libCacheSim, M/s",
        "Ratio",
        "nandbed, MiB",
        "libCacheSim, MiB",
        "Misses",
    ]
    table(f"Beside libCacheSim (hashpower {hashpower})", heading, rows())


def policies(runs: int) -> None:
    """Every policy with 30% writes: beside lru, and at ten times the size."""
    small, large = zipf(0.3), zipf(0.3, 10 * PAGES)
    names = [policy["name"] for policy in run(["nandbed", "policies", "--json", "-"]).json()]

    def row(policy: str) -> list[str]:
        lru, own, scaled = typical(
            [bare(small, "lru"), bare(small, policy), bare(large, policy, 10 * FRAMES)], runs
        )
        return [
            policy,
            rate(own.cpu),
            f"{lru.cpu / own.cpu:.2f}",
            f"{scaled.cpu / own.cpu:.1f}×",
            f"{own.peak_mib:.0f}",
        ]

    table(
        "Every policy", ["Policy", "M/s", "Speed beside lru", "Time at 10× the size", "MiB"], map(row, names)
    )


def ftl(runs: int) -> None:
    """Through the page FTL in its steady state."""
    trace, device = zipf(0.3), ["--capacity", "4480M", "--start", "aged", "--frames", str(FRAMES)]
    one_request = zipf(0.3, requests=1)
    none, page, ageing = typical(
        [bare(trace, "lru"), replay(trace, *device), replay(one_request, *device)], runs
    )
    steady, amplification = page.cpu - ageing.cpu, page.json()["flash"]["write_amplification"]
    rows = [
        ["none", rate(none.cpu), "", ""],
        ["page", rate(steady), f"{none.cpu / steady:.2f}", f"{amplification:.2f}"],
    ]
    table(
        f"Through an FTL (ageing it, {ageing.cpu:.2f} s, is left out)",
        ["FTL", "M/s", "Speed beside none", "Amplification"],
        rows,
    )


def cores(runs: int) -> None:
    """A sweep on two cores and on one."""
    sweep: Command = ["nandbed", "compare", zipf(0.3), "--ftl", "none", "--json", "-"]
    axes: Command = ["--policy", ",".join([*CLASSIC, "cflru"]), "--frames", f"{FRAMES // 2},{FRAMES}"]
    alone, shared = ([*sweep, *axes, "--jobs", jobs] for jobs in (1, 2))
    # What the machine's second core is worth, when nothing is shared or left over at the end.
    twice: Command = ["sh", "-c", '"$@" >/dev/null & "$@" && wait $!', "sh", *alone]
    one, two, apart = (cost.wall for cost in typical([alone, shared, twice], runs, by="wall"))
    rows = [
        ["One core", f"{one:.1f}", ""],
        ["Two cores", f"{two:.1f}", f"{one / two:.2f}×"],
        ["Two such sweeps at once, on a core each", f"{apart:.1f}", f"{2 * one / apart:.2f}×"],
    ]
    table("A sweep of 16 runs and their floors", ["Work", "Seconds", "Speed"], rows)


def memory(_runs: int) -> None:
    """Peak memory against the length of the trace and the size of the chip."""
    peaks = [run(bare(zipf(0.3, requests=requests), "lru")).peak_mib for requests in (10**7, 10**8)]
    rows = [
        [name, f"{peak:.0f}", ""]
        for name, peak in zip(["10 million requests", "100 million requests"], peaks)
    ]
    writes = made(
        "uniform.nbt",
        ["nandbed", "trace", "generate", "uniform", "--pages", "1e6", "--requests", "3e7", "--writes", 1],
    )
    peak = run(replay(writes, "--chip", "mt29f64g08", "--capacity", "1T")).peak_mib
    rows.append(
        ["A full 1 TiB chip of 8 KiB pages, collecting", f"{peak:.0f}", f"{peak * 2**20 / 2**27:.1f}"]
    )
    table("Peak memory of a replay", ["Replay", "MiB", "Bytes a flash page"], rows)
