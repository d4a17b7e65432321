"""Costs that could grow with the square of a job: each is timed at one size and at ten times that.

A job is a function from its scale, 1 or 10, to a command. The trace, the buffer and the device all
grow with the scale.
"""

import random
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from measure import Command, made, run, table, typical
from replays import bare, replay

LIMIT = 15
PAGE = 4096
Job = Callable[[int], Command]


def written(name: str, lines: Iterable[str]) -> Path:
    """The file `name`, which is written only once."""
    path = Path(name)
    if not path.exists():
        path.write_text("".join(f"{line}\n" for line in lines))
    return path


def iolog(name: str, actions: Iterable[str]) -> Path:
    return written(f"{name}.iolog", chain(["fio version 2 iolog"], actions))


def small_fsyncs(scale: int) -> Command:
    """One file leaves the buffer full of dirty pages, and another is synced after each write."""
    pages = 20_000 * scale

    def actions() -> Iterator[str]:
        yield from (f"big write {page * PAGE} {PAGE}" for page in range(pages))
        for page in range(pages // 2):
            yield from (f"log write {page % 16 * PAGE} {PAGE}", "log sync")

    return bare(iolog(f"fsyncs-{scale}", actions()), "lru", pages + 16)


def small_syncs(scale: int) -> Command:
    """A large, clean buffer in which one page at a time is written and synced."""
    pages = 100_000 * scale

    def lines() -> Iterator[str]:
        yield from (f"R {page}" for page in range(pages))
        for page in range(pages // 2):
            yield from (f"W {page}", "S")

    return bare(written(f"syncs-{scale}.pages", lines()), "lru", pages)


def large_discards(ftl: str, mapping: str, scale: int) -> Command:
    """Half the data stays in the buffer, and the other half is discarded again and again."""
    pages = 20_000 * scale

    def actions() -> Iterator[str]:
        yield from (f"disk write {page * PAGE} {PAGE}" for page in range(2 * pages))
        for page in range(pages // 10):
            yield from (f"disk write {page * PAGE} {PAGE}", f"disk trim 0 {pages * PAGE}")

    device: Command = ["--ftl", ftl, "--map", mapping, "--capacity", f"{256 * scale}M", "--start", "fresh"]
    return replay(iolog(f"discards-{scale}", actions()), "--frames", 2 * pages, *device)


def mixed_load(policy: str, scale: int) -> Command:
    """Phases of a skewed load, a loop, and pairs of references, with syncs and discards among them."""
    frames = 5_000 * scale

    def lines() -> Iterator[str]:
        draw = random.Random(1).random
        phases: list[Callable[[int], int]] = [
            lambda _: int(4 * frames * draw() ** 3),
            lambda step: step % (frames + frames // 10),
            lambda step: 4 * frames + step // 2 + step % 2 * (frames // 2),
        ]
        for page_at in phases:
            for step in range(10 * frames):
                chance = draw()
                operation = "D" if chance < 0.01 else "W" if chance < 0.4 else "R"
                yield "S" if chance < 0.002 else f"{operation} {page_at(step)}"

    return bare(written(f"mixed-{scale}.pages", lines()), policy, frames)


def generated(pattern: str, requests: int, pages: int) -> Path:
    flags: Command = ["--requests", requests, "--pages", pages, "--writes", 1]
    return made(f"{pattern}-{requests}-{pages}-1.nbt", ["nandbed", "trace", "generate", pattern, *flags])


def empty_discards(scale: int) -> Command:
    """Most of a nearly empty device is discarded again and again."""
    actions = [f"disk write 0 {PAGE}", *[f"disk trim 0 {50_000 * scale * PAGE}"] * (500 * scale)]
    device: Command = ["--map", "direct", "--capacity", f"{250 * scale}M", "--start", "fresh"]
    return replay(iolog(f"empty-discards-{scale}", actions), *device)


def many_log_blocks(victim: str, scale: int) -> Command:
    logs = 1000 * scale
    chip: Command = ["--chip", "k9f1208", "--capacity", f"{256 * logs}K", "--over-provision", 0.25]
    ftl = f"log-block:logs={logs}:victim={victim}"
    return replay(generated("uniform", 30 * logs, 32 * logs), "--frames", 0, "--ftl", ftl, *chip)


def wearing_out(ftl: str, scale: int) -> Command:
    pages = 4000 * scale
    chip: Command = ["--chip", "k9f1208", "--capacity", f"{16 * pages}K", "--over-provision", 0.5]
    trace = generated("sequential", 16 * pages, pages)
    return replay(trace, "--frames", 0, "--ftl", ftl, "--endurance", 1, *chip)


def summarised_discards(scale: int) -> Command:
    """Each discard is larger than all that was written, and lies beyond it."""
    pages = 20_000 * scale
    writes = [f"disk write {page * PAGE} {PAGE}" for page in range(pages)]
    trace = iolog(f"far-discards-{scale}", writes + [f"disk trim {1 << 40} {1 << 40}"] * pages)
    return ["nandbed", "trace", "info", trace]


def summarised_sizes(scale: int) -> Command:
    sizes = ",".join(map(str, range(1, 1000 * scale + 1)))
    return ["nandbed", "trace", "info", generated("uniform", 1000, 1000), "--frames", sizes]


def recorded(name: str, count: int, script: str, scale: int) -> Command:
    """Records a Python `script` on the mount, with `n` set to `count` times the scale."""
    program = f"import ctypes, os\nn = {count * scale}\n{script}"
    flags: Command = ["--capacity", "256M", "--record", f"{name}-{scale}.nbt"]
    return ["nandbed", "run", *flags, "--", sys.executable, "-c", program]


RENAMES = """
os.mkdir("d0")
for i in range(n): open(f"d0/f{i}", "w").write("x")
for i in range(n): os.rename(f"d{i}", f"d{i + 1}")
"""
LINKS = """
open("f", "w").close()
for i in range(n): os.link("f", f"l{i}")
for i in range(n): os.unlink(f"l{i}")
"""
SYNCS = """
libc, folder = ctypes.CDLL(None), os.open(".", os.O_RDONLY)
for i in range(n): open(f"f{i}", "w").write("x"); libc.syncfs(folder)
"""


def jobs() -> Iterator[tuple[str, Job]]:
    yield "Small fsyncs beside many dirty pages", small_fsyncs
    yield "Small syncs in a large buffer", small_syncs
    yield "Large discards, `--ftl none`", partial(large_discards, "none", "packed")
    for ftl in ["page", "dftl", "log-block", "fast"]:
        for mapping in ["packed", "direct"]:
            yield f"Large discards, `--ftl {ftl} --map {mapping}`", partial(large_discards, ftl, mapping)
    yield "Large discards of an empty device", empty_discards
    yield "Large discards in `trace info`", summarised_discards
    yield "Many buffer sizes in `trace info`", summarised_sizes
    for victim in ["oldest", "cost-benefit"]:
        yield f"Many log blocks, `victim={victim}`", partial(many_log_blocks, victim)
    for ftl in ["page", "log-block"]:
        yield f"Wearing out a large device, `--ftl {ftl}`", partial(wearing_out, ftl)
    yield "Renames of a large folder", partial(recorded, "renames", 300, RENAMES)
    yield "Many names of one file", partial(recorded, "links", 6000, LINKS)
    yield "Syncs beside many clean files", partial(recorded, "syncs", 300, SYNCS)


def cpu_seconds(job: Job, runs: int) -> list[float]:
    return [cost.cpu for cost in typical([job(1), job(10)], runs)]


def row(name: str, costs: list[float], unit: str = "s") -> list[str]:
    times = costs[1] / costs[0]
    verdict = "Met" if times <= LIMIT else "**Missed**"
    return [name, *(f"{cost:.3f} {unit}" for cost in costs), f"{times:.1f}×", verdict]


def growth(runs: int) -> None:
    """Jobs that must cost at most 15 times as much at ten times the size."""

    def rows() -> Iterator[list[str]]:
        yield from (row(name, cpu_seconds(job, runs)) for name, job in jobs())
        sizes = [Path(f"renames-{scale}.nbt").stat().st_size / 2**20 for scale in (1, 10)]
        yield row("The recording of those renames", sizes, "MiB")
        policies = [policy["name"] for policy in run(["nandbed", "policies", "--json", "-"]).json()]
        costs = {policy: cpu_seconds(partial(mixed_load, policy), runs) for policy in policies}
        worst = max(policies, key=lambda policy: costs[policy][1] / costs[policy][0])
        yield row(f"A mixed load, under the policy that grows most (`{worst}`)", costs[worst])

    heading = ["Job", "CPU time or size", "At 10× the job", "Growth", f"At most {LIMIT}×"]
    table("Ten times the job", heading, rows())
