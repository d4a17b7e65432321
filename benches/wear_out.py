"""`nandbed lifetime` beside really wearing the same device out. scripts/wear-out runs this."""

import argparse
import math
import os
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from measure import Command, run, table

TOLERANCE = 0.15
WRITES = 40_000
CHIP = """page_size = 4096
spare_size = 128
pages_per_block = 64
blocks = 256
read_us = 25
program_us = 250
erase_us = 2000
endurance = {endurance}
"""
# The pages that the chip offers.
PAGES = 224 * 64

FTLS = [
    "page",
    "page:gc=cost-benefit",
    "page:gc=fifo",
    "page:wear-gap=20",
    "page:gc=cost-benefit:wear-gap=200",
    "page:wear-gap=1000",
    "page:streams=2",
    "page:gc=cost-benefit:streams=3",
    "log-block",
    "log-block:victim=cost-benefit",
    "fast",
    "dftl:cache=4K",
]


@dataclass(frozen=True)
class Workload:
    """Writes of one page each. `page` gives the page of each, from its index."""

    name: str
    start: str
    page: Callable[[int, random.Random], int]

    def trace(self) -> Path:
        draws, path = random.Random(1), Path(f"{self.name}.pages")
        path.write_text("".join(f"W {self.page(index, draws)}\n" for index in range(WRITES)))
        return path


def log_and_journal(index: int, _: random.Random) -> int:
    """The last page of a growing file, and then the next of a journal of 300 pages."""
    return 512 + index // 80 if index % 2 else index // 2 % 300


WORKLOADS = [
    Workload("uniform", "full", lambda _, draws: draws.randrange(PAGES)),
    Workload("skewed", "full", lambda _, draws: draws.randrange(500 if draws.random() < 0.9 else 9000)),
    Workload("logger", "aged", log_and_journal),
]


@dataclass(frozen=True)
class Trial:
    """Both lives are in passes of the trace."""

    estimate: float
    real: float
    method: str

    def error(self) -> float:
        return self.estimate / self.real - 1


def trial(trace: Path, flags: Command) -> Trial:
    common = [trace, *flags, "--period", "1d", "--json", "-"]
    foreseen = run(["nandbed", "lifetime", *common, "--no-what-ifs"]).json()
    estimate, config = foreseen["lifetime"]["days"], foreseen["config"]
    requests = foreseen["host"]["requests"] / config["repeat"]
    common += ["--endurance", config["chip"]["endurance"]]
    # A worn-out device refuses the rest of the passes, so a bound near the estimate saves time.
    for margin in (1.16, 100):
        host = run(["nandbed", "replay", *common, "--repeat", math.ceil(margin * estimate)]).json()["host"]
        if host["refused"]:
            return Trial(estimate, host["requests"] / requests, foreseen["lifetime"]["method"])
    raise SystemExit(f"{trace} did not wear out a device with {flags}")


def every_ftl(endurance: int, trials: list[Trial]) -> None:
    Path("chip.toml").write_text(CHIP.format(endurance=endurance))
    traces = [workload.trace() for workload in WORKLOADS]

    def rows() -> Iterator[list[str]]:
        for ftl in FTLS:
            flags = ["--chip", "chip.toml", "--buffer", "0", "--ftl", ftl]
            row = [trial(trace, [*flags, "--start", it.start]) for it, trace in zip(WORKLOADS, traces)]
            trials.extend(row)
            yield [f"`{ftl}`", *(f"{it.real:,.0f}: {it.error():+.1%}" for it in row)]

    title = f"64 MiB of {endurance:,} cycles: the real life in passes, and the estimate's error"
    table(title, ["FTL", *(workload.name for workload in WORKLOADS)], rows())


def presets(trials: list[Trial]) -> None:
    trace = WORKLOADS[2].trace()
    devices = ["emmc-8g", "emmc-8g --ftl page", "sd-32g", "sd-cheap", "ssd --capacity 256M"]

    def rows() -> Iterator[list[str]]:
        for device in devices:
            it = trial(trace, ["--buffer", "0", "--device", *device.split()])
            trials.append(it)
            yield [f"`{device}`", f"{it.real:,.0f}", f"{it.estimate:,.0f}", f"{it.error():+.1%}", it.method]

    table("The logger on the presets", ["`--device`", "Real", "Estimate", "Error", "Method"], rows())


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/wear-out", description=__doc__)
    parser.add_argument("--endurance", type=int, default=4000, help="of the small chip")
    parser.add_argument("--no-presets", action="store_true", help="leave out the largest devices")
    parser.add_argument("--work", type=Path, required=True, help="where the traces are kept")
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    os.chdir(args.work)
    trials: list[Trial] = []
    every_ftl(args.endurance, trials)
    if not args.no_presets:
        presets(trials)
    worst = max((it.error() for it in trials), key=abs)
    exact = sum(it.method == "worn-out" for it in trials)
    print(f"\nThe worst of {len(trials)} errors is {worst:+.1%}. {exact} needed no extrapolation.")
    if abs(worst) > TOLERANCE:
        raise SystemExit(f"That is more than {TOLERANCE:.0%}.")


if __name__ == "__main__":
    main()
