"""Showing and saving a sweep of thousands of runs."""

import json
from collections.abc import Iterator
from pathlib import Path

from measure import Command, made, run, table, typical

SIZES = (500, 5000)
OUTPUTS: dict[str, Command] = {
    "terminal": [],
    "and `--json`": ["--json", "/dev/null"],
    "and `--csv`": ["--csv", "/dev/null"],
    "and `--html`": ["--html", "/dev/null"],
    "and `--plots`": ["--plots", "plots"],
    "and `--expect`": ["--expect", "flash.programs>0"],
}


def saved_sweep(size: int) -> Path:
    """A file of `size` runs: one real sweep, under as many names of traces as it takes."""
    path = Path(f"sweep-{size}.json")
    generate: Command = ["nandbed", "trace", "generate", "zipf", "--requests", 50_000, "--pages", 20_000]
    trace = made("sweep.nbt", [*generate, "--writes", 0.5])
    axes = ["--policy", "lru,cflru,arc,lirs,cfdc", "--buffer", "1M,2M,4M,8M"]
    real = run(["nandbed", "compare", trace, *axes, "--json", "-"]).json()
    with path.open("w") as file:
        for index in range(size):
            report = real[index % len(real)]
            report["config"]["trace"] = f"trace-{index // len(real)}"
            file.write(("," if index else "[") + json.dumps(report, indent=2))
        file.write("]")
    return path


def reports(runs: int) -> None:
    """report on saved sweeps of two sizes, through each output, beside Python's json.load."""
    files = [saved_sweep(size) for size in SIZES]
    load = "import json, sys; json.load(open(sys.argv[1]))"
    commands: dict[str, list[Command]] = {
        name: [["nandbed", "report", file, *flags] for file in files] for name, flags in OUTPUTS.items()
    }
    commands["Python's `json.load`"] = [["python3", "-c", load, file] for file in files]

    def rows() -> Iterator[list[str]]:
        for name, pair in commands.items():
            small, large = typical(pair, runs)
            yield [name, f"{large.cpu:.2f}", f"{large.cpu / small.cpu:.1f}×", f"{large.peak_mib:.0f}"]

    table(
        f"`report` on {SIZES[1]:,} runs ({files[1].stat().st_size >> 20} MiB of JSON)",
        ["Output", "CPU seconds", f"Beside {SIZES[0]:,} runs", "Peak MiB"],
        rows(),
    )
    for file in files:
        file.unlink()
