"""The guest: fast-forwarding."""

from measure import Command, table, typical

LOGGER = """
import os, time
log = os.open("log", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
while os.write(log, b"x" * 90):
    time.sleep(1)
"""


def forward(runs: int) -> None:
    """An idle logger's hour in a fast-forwarded guest, beside its first second."""
    durations = ["1s", "1h"]
    guest: Command = ["nandbed", "vm", "--fast-forward", "--capacity", "64M", "--json", "-"]
    commands = [[*guest, "--duration", time, "--", "python3", "-c", LOGGER] for time in durations]
    rows = [
        [time, f"{cost.json()['host']['syncs']:,}", f"{cost.wall:.1f}", f"{cost.cpu:.1f}"]
        for time, cost in zip(durations, typical(commands, runs, by="wall"))
    ]
    table("Fast-forwarding", ["`--duration`", "Syncs", "Seconds, with the boot", "CPU seconds"], rows)
