"""What a miss costs frugal as the buffer grows, and each policy's memory for a frame."""

from collections.abc import Iterator
from pathlib import Path

from measure import Command, made, run, table, typical
from replays import bare

RIVALS = ["lru", "arc", "lirs", "s3-fifo", "clru", "cfdc", "watt"]


def mostly_misses(frames: int) -> Path:
    """Uniform references to ten times as many pages as there are frames, for several turns of the buffer."""
    flags: Command = ["--pages", 10 * frames, "--requests", max(6 * frames, 2_000_000), "--writes", 0.3]
    return made(f"misses-{frames}.nbt", ["nandbed", "trace", "generate", "uniform", *flags])


def misses(runs: int) -> None:
    """A miss under frugal at each size of buffer, and its memory beside its rivals'."""

    def rows() -> Iterator[list[str]]:
        for frames in [16, 1000, 100_000, 1_000_000]:
            costs = typical([bare(mostly_misses(frames), it, frames) for it in ["lru", "frugal"]], runs)
            yield [f"{frames:,}", *(f"{it.cpu / it.json()['buffer']['misses'] * 1e6:.2f}" for it in costs)]

    table("The whole replay's µs for each miss", ["Frames", "`lru`", "`frugal`"], rows())

    frames = 1_000_000
    trace, policies = mostly_misses(frames), [*RIVALS, "frugal"]
    empty = run(bare(trace, "lru", 16)).peak_mib
    sizes = [f"{(run(bare(trace, it, frames)).peak_mib - empty) * 2**20 / frames:.0f}" for it in policies]
    table("Bytes a frame, the buffer's own included", [f"`{it}`" for it in policies], [sizes])
