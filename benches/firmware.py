"""A raw chip under firmware on the host."""

from pathlib import Path
from statistics import median

from measure import Command, run, table


def firmware(runs: int) -> None:
    """An operation through the C header, beside a bare exchange over a socket."""
    Path("nandbed.h").write_text(run(["nandbed", "header"]).stdout)
    run(["cc", "-O2", "-I.", "-o", "round_trips", Path(__file__).with_name("round_trips.c")])

    def row(name: str, flags: Command) -> list[str]:
        command: Command = ["nandbed", "run", "--ftl", "raw", *flags, "--", "./round_trips"]
        rounds = [map(float, run(command).stdout.split()) for _ in range(runs)]
        return [name, *(f"{median(times):.1f}" for times in zip(*rounds))]

    rows = [row("`run`", []), row("With `--record`", ["--record", "firmware.nbt"])]
    table("An operation from firmware, in µs", ["", "Read", "Program", "Erase", "Bare exchange"], rows)
