"""Replay under load: its speed, and how near it comes to theory, to MQSim and to real devices."""

import csv
import math
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from measure import Command, Word, made, run, table, typical

# MQSim's default drive. It moves 8 KiB at 333 MB/s and no spare area: 24.6 us a page, as here.
CHIP = """page_size=8192
spare_size=46
pages_per_block=256
blocks=4096
read_us=75
program_us=750
erase_us=3800
endurance=10000
bus_mb_per_s=335
"""
READ_US = 75 + (8192 + 46) / 335
PAGES = 400_000
MQSIM_FIGURES = Path(__file__).parent.parent / "tests/data/mqsim.csv"


def poisson(rate: float, reads: float, seed: int, count: int) -> Path:
    """One-page requests at uniformly random addresses, in the format that MQSim reads too."""
    path = Path(f"poisson-{rate:.0f}-{reads}-{seed}-{count}.trace")
    if not path.exists():
        draw, at, lines = random.Random(seed), 1_000_000, []
        for _ in range(count):
            at += 1 + int(draw.expovariate(rate) * 1e9)
            lines.append(f"{at} 0 {draw.randrange(PAGES) * 16} 16 {int(draw.random() < reads)}\n")
        path.write_text("".join(lines))
    return path


def replay(trace: Path, *flags: Word) -> Command:
    Path("mqsim.toml").write_text(CHIP)
    device: Command = ["--chip", "mqsim.toml", "--map", "direct", "--fill", 0.5]
    return ["nandbed", "replay", trace, "--json", "-", *device, *flags]


def queued(trace: Path, arrivals: str, channels: Word = 1, dies: Word = 1) -> Any:
    flags: Command = ["--arrivals", arrivals, "--channels", channels, "--dies", dies]
    return run(replay(trace, "--format", "disksim", "--frames", 0, *flags)).json()


def queues(runs: int) -> None:
    """Queued requests a second, on 8 channels of 4 dies."""

    def native(rate: int, reads: float) -> Path:
        text = poisson(rate, reads, 1, 1_000_000)
        return made(f"{text.stem}.nbt", ["nandbed", "trace", "convert", text, "--format", "disksim"])

    reads, mixed = native(160_000, 1), native(16_000, 0.7)
    loads: list[tuple[str, Path, Command]] = [
        ("Reads at the trace's times", reads, ["--arrivals", "trace", "--frames", 0]),
        ("30% writes, with collection", mixed, ["--arrivals", "trace", "--frames", 0]),
        ("The same at depth 64", mixed, ["--arrivals", "closed:depth=64", "--frames", 0]),
        ("The same behind a 256 MiB buffer", mixed, ["--arrivals", "closed:depth=64", "--buffer", "256M"]),
        ("The same in tenfold overload", mixed, ["--arrivals", "trace:speed=50", "--frames", 0]),
    ]

    def rows() -> Iterator[list[str]]:
        for name, trace, flags in loads:
            (cost,) = typical([replay(trace, "--channels", 8, "--dies", 4, "--repeat", 5, *flags)], runs)
            report = cost.json()
            requests, flash = report["host"]["requests"], report["flash"]
            operations = flash["reads"] + flash["programs"] + flash["erases"]
            yield [
                name,
                f"{requests / cost.cpu / 1e6:.1f}",
                f"{operations / requests:.2f}",
                f"{cost.peak_mib:.0f}",
            ]

    table("Queues", ["Load", "Million requests a second", "Flash operations a request", "MiB"], rows())


class Agreement:
    """Puts figures beside those that they are held to, and remembers any that are too far off."""

    def __init__(self) -> None:
        self.misses: list[str] = []

    def cells(self, theirs: float, ours: float, tolerance: float, digits: int = 1) -> list[str]:
        error = ours / theirs - 1
        if abs(error) > tolerance:
            self.misses.append(f"{ours} is not within {tolerance:.0%} of {theirs}")
        return [f"{theirs:,.{digits}f}", f"{ours:,.{digits}f} ({error:+.1%})"]

    def theory(self) -> Iterator[list[str]]:
        for busy in [0.3, 0.7]:
            report = queued(poisson(busy / READ_US * 1e6, 1, 5, 200_000), "trace")
            expected = READ_US * (1 + busy / (2 * (1 - busy)))
            name = f"M/D/1: mean response of a die that is {busy:.0%} busy (µs)"
            yield [name, *self.cells(expected, report["response"]["read"]["mean_us"], 0.03)]
        for depth in [1, 16]:
            report = queued(poisson(1000, 0.7, 6, 20_000), f"closed:depth={depth}", 4, 2)
            in_flight = report["load"]["iops"] * report["response"]["all"]["mean_us"] / 1e6
            name = f"Little's law: throughput × mean response at depth {depth}"
            yield [name, *self.cells(depth, in_flight, 0.02, 2)]

    def mqsim(self) -> Iterator[list[str]]:
        for row in csv.DictReader(MQSIM_FIGURES.read_text().splitlines()):
            rate, reads = int(row["rate"]), float(row["reads"])
            trace = poisson(rate, reads, int(row["seed"]), 20_000)
            ours = queued(trace, "trace", row["channels"], row["dies"])["response"]["all"]
            figures = [
                cell for key in ["mean_us", "p99_us"] for cell in self.cells(float(row[key]), ours[key], 0.05)
            ]
            yield [f"{row['channels']} × {row['dies']}", f"{rate:,}", f"{reads:.0%}", *figures]

    def closed_forms(self) -> Iterator[list[str]]:
        """Desnoyers' formulas, for 2,000 blocks of 64 pages of which 11% are spare."""
        raw_share, greedy_gain = 1 / 0.89, 1 + 1 / (2 * 64)
        for name, refs, pages in [("Uniform", 0.5, 0.5), ("80% to 20%", 0.8, 0.2), ("90% to 5%", 0.9, 0.05)]:
            fifo = fifo_amplification(raw_share, refs, pages)
            greedy = fifo_amplification(greedy_gain * raw_share, refs, pages) / greedy_gain
            trace = writes(f"hot-cold:refs={refs}:pages={pages}", 113_900, 3_000_000)
            device: Command = ["--capacity", "250M", "--over-provision", 0.11, "--page-size", "2K"]
            ours = [amplification(trace, *device, "--ftl", f"page:gc={gc}") for gc in ["fifo", "greedy"]]
            yield [name, *self.cells(fifo, ours[0], 0.03, 2), *self.cells(greedy, ours[1], 0.03, 2)]

    def ssd(self) -> Iterator[list[str]]:
        """A Micron 7450 MAX 800 GB under 4 KiB random writes (Haas et al., SSD-iq)."""
        measured = {372.6: 1.11, 447.1: 1.172, 521.6: 1.279, 596.2: 1.410, 670.7: 1.601, 745.2: 1.890}
        for gib, theirs in measured.items():
            yield [f"{gib}", *self.cells(theirs, SEQUENTIAL * ssd_amplification("uniform", gib), 0.03, 3)]


# That drive's amplification under sequential writes, and its raw size as fitted.
SEQUENTIAL, RAW_GIB = 1.03, 1074


def fifo_amplification(raw_share: float, refs: float, pages: float) -> float:
    factor = 5.0
    for _ in range(1000):
        parts = [(refs, pages), (1 - refs, 1 - pages)]
        factor = 1 + sum(share / math.expm1(share * raw_share / (size * factor)) for share, size in parts)
    return factor


def writes(pattern: str, pages: int, requests: int) -> Path:
    flags: Command = ["--requests", requests, "--pages", pages, "--writes", 1, "--scatter"]
    return made(f"writes-{pattern}-{pages}.nbt", ["nandbed", "trace", "generate", pattern, *flags])


def amplification(trace: Path, *flags: Word) -> float:
    steady: Command = ["--frames", 0, "--map", "direct", "--warmup", "60%"]
    report = run(["nandbed", "replay", trace, "--json", "-", *steady, *flags]).json()
    return float(report["flash"]["write_amplification"])


def ssd_amplification(pattern: str, gib: float) -> float:
    """On 1,000 blocks of 512 pages, filled as far as the drive is by `gib`."""
    blocks = round(1000 * gib / RAW_GIB)
    device: Command = ["--device", "ssd", "--ftl", "page", "--start", "full", "--capacity", "2000M"]
    return amplification(
        writes(pattern, 512 * blocks, 5_000_000), *device, "--over-provision", 1 - blocks / 1000
    )


def skews() -> Iterator[list[str]]:
    uniform = ssd_amplification("uniform", 745.2)
    for hot, slowdown in [(70, 1.06), (80, 1.13), (90, 1.19)]:
        skewed = ssd_amplification(f"hot-cold:refs={hot / 100}:pages={(100 - hot) / 100}", 745.2)
        yield [f"{hot}% to {100 - hot}%", f"{slowdown}", f"{skewed / uniform:.2f}"]


def card_speed(name: str, places: list[tuple[int, int]], *flags: Word) -> float:
    """MB/s of the `sd-cheap` preset, for writes at these offsets and of these sizes."""
    Path(name).write_text("op,offset,size\n" + "".join(f"write,{at},{size}\n" for at, size in places))
    card: Command = ["--device", "sd-cheap", "--frames", 0, "--map", "direct", "--warmup", "50%"]
    report = run(["nandbed", "replay", name, "--json", "-", *card, *flags]).json()
    return float(report["host"]["write_bytes"] / report["flash"]["time_us"])


def open_units() -> Iterator[list[str]]:
    """A Kingston SDC4 4 GB, written in turn in several 2 MiB units (A. Bradford, Flashbenching, 2014)."""
    unit = 2 << 20
    for units, measured in [(3, [5.17, 5.12, 4.96, 4.77]), (4, [2.82, 1.25, 0.607, 0.302])]:
        cells = []
        for size, theirs in zip([1 << 20, 512 << 10, 256 << 10, 128 << 10], measured):
            places = [(it * unit + at, size) for at in range(0, unit, size) for it in range(units)]
            cells.append(f"{theirs} / {card_speed('units.csv', 8 * places):.3g}")
        yield [f"{units} units", *cells]


def small_writes() -> Iterator[list[str]]:
    draw = random.Random(1)
    scattered = [(draw.randrange(100 << 8) << 12, 4096) for _ in range(100_000)]
    in_order = [(at << 20, 1 << 20) for at in range(1000)]
    for ftl in ["log-block:logs=3", "fast", "page"]:
        speeds = [card_speed("small.csv", places, "--ftl", ftl) for places in [scattered, in_order]]
        yield [f"`{ftl}`", f"{speeds[0] / speeds[1]:.3f}"]


def agreement(_runs: int) -> None:
    """Results beside queueing theory, MQSim and real devices. It fails if one is too far off."""
    held = Agreement()
    table("Queueing theory", ["Figure", "Theory", "nandbed"], held.theory())
    heading = [
        "Channels × dies",
        "Requests a second",
        "Reads",
        "MQSim's mean",
        "nandbed's",
        "MQSim's p99",
        "nandbed's",
    ]
    table("MQSim (µs)", heading, held.mqsim())
    table(
        "Closed forms",
        ["Writes", "FIFO's formula", "nandbed", "Greedy's formula", "nandbed"],
        held.closed_forms(),
    )
    table("An SSD's write amplification", ["GiB in use", "Measured", "nandbed × 1.03"], held.ssd())
    table("The full SSD under skew", ["Writes", "Its slowdown", "Rise in nandbed's amplification"], skews())
    sizes = ["1 MiB", "512 KiB", "256 KiB", "128 KiB"]
    table("An SD card, measured / nandbed (MB/s)", ["Writes of", *sizes], open_units())
    table("4 KiB random writes within 100 MiB", ["FTL", "Share of the sequential speed"], small_writes())
    if held.misses:
        raise SystemExit("\n".join(held.misses))
