"""A sweep on an aged device, which should cost little more than ageing it once."""

from collections.abc import Iterator

from measure import Command, made, table, typical

DEVICE: Command = ["--capacity", "8G", "--start", "aged", "--json", "-"]


def aged(runs: int) -> None:
    """compare of every policy on an aged 8 GiB device, beside one replay on it."""
    generate: Command = ["nandbed", "trace", "generate", "zipf", "--scatter", "--writes", 0.5]
    trace = made("aged-sweep.nbt", [*generate, "--requests", 130_000, "--pages", 100_000])
    sweep: Command = ["nandbed", "compare", trace, "--policy", "all", *DEVICE]
    commands: dict[str, Command] = {
        "`replay` under `lru`": ["nandbed", "replay", trace, *DEVICE],
        "`compare --policy all -j 1`": [*sweep, "-j", 1],
        "`compare --policy all -j 2`": [*sweep, "-j", 2],
    }
    costs = typical(list(commands.values()), runs)
    alone = costs[0]
    if not any(report["flash"] == alone.json()["flash"] for report in costs[-1].json()):
        raise SystemExit("the sweep's run of lru differs from the replay")

    def rows() -> Iterator[list[str]]:
        for name, cost in zip(commands, costs):
            yield [name, f"{cost.cpu:.2f}", f"{cost.cpu / alone.cpu:.1f}×", f"{cost.peak_mib:.0f}"]

    table(
        f"{len(costs[-1].json())} policies on an aged 8 GiB device",
        ["Work", "CPU seconds", "Beside one run", "Peak MiB"],
        rows(),
    )
