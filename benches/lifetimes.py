"""How long `nandbed lifetime` takes to answer."""

import sys
from collections.abc import Iterator
from pathlib import Path

from measure import Command, made, run, table, typical

LOGGER = """
import os
file = os.open("log", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
for line in range(1500):
    os.write(file, b"x" * 90)
    os.fsync(file)
"""


def lifetime(runs: int) -> None:
    """lifetime with its what-ifs, on devices of 8 GiB and on the other presets."""
    logger = Path("logger.nbt")
    run(["nandbed", "run", "--period", "25min", "--record", logger, "--", sys.executable, "-c", LOGGER])
    generate: Command = ["nandbed", "trace", "generate", "zipf", "--requests", 1_000_000, "--pages", 400_000]
    zipf = made("lifetime-zipf.nbt", [*generate, "--writes", 0.5])
    cases: list[tuple[Command, str]] = [
        ([logger, "--spread"], "emmc-8g"),
        ([logger, "--spread"], "emmc-8g --ftl page"),
        ([logger, "--spread"], "sd-32g"),
        ([logger, "--spread"], "ssd --capacity 8G"),
        ([zipf, "--period", "1d"], "emmc-8g"),
        ([zipf, "--period", "1d"], "emmc-8g --ftl dftl"),
    ]

    def rows() -> Iterator[list[str]]:
        for trace, device in cases:
            command = ["nandbed", "lifetime", *trace, "--device", *device.split(), "--json", "-"]
            [cost] = typical([command], min(runs, 3), by="wall")
            name = "The logger" if trace[0] == logger else "Zipf"
            yield [name, f"`{device}`", f"{cost.wall:.1f}", f"{cost.cpu:.1f}", f"{cost.peak_mib:.0f}"]

    table(
        "`lifetime`, with its what-ifs", ["Trace", "`--device`", "Seconds", "CPU seconds", "Peak MiB"], rows()
    )
