"""The guest: fast-forwarding, the raw chip's operations, and power cuts."""

import json

from measure import Command, run, table, typical

# Debian's own, since a shim such as pyenv's would take most of the time in an emulated guest.
PYTHON = "/usr/bin/python3"

LOGGER = """
import os, time
log = os.open("log", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
while os.write(log, b"x" * 90):
    time.sleep(1)
"""

OPERATIONS = """
import fcntl, json, os, struct, time
PAGE, BLOCK, SIZE, MEMERASE = 2048, 128 << 10, 8 << 20, 0x40084D02
chip, data = os.open("/dev/mtd0", os.O_RDWR), os.urandom(PAGE)

def milliseconds(operate, offsets):
    started = time.perf_counter()
    for offset in offsets:
        operate(offset)
    return (time.perf_counter() - started) * 1000 / len(offsets)

pages, blocks = range(0, SIZE, PAGE), [*range(0, SIZE, BLOCK)] * 64
print(json.dumps({
    "Program": milliseconds(lambda at: os.pwrite(chip, data, at), pages),
    "Read": milliseconds(lambda at: os.pread(chip, PAGE, at), pages),
    "Erase": milliseconds(lambda at: fcntl.ioctl(chip, MEMERASE, struct.pack("II", at, BLOCK)), blocks),
}))
"""

WRITER = "for i in $(seq 10); do head -c 100K /dev/urandom >f$i; sync f$i; done"


def forward(runs: int) -> None:
    """An idle logger's hour in a fast-forwarded guest, beside its first second."""
    durations = ["1s", "1h"]
    guest: Command = ["nandbed", "vm", "--fast-forward", "--capacity", "64M", "--json", "-"]
    commands = [[*guest, "--duration", time, "--", PYTHON, "-c", LOGGER] for time in durations]
    rows = [
        [time, f"{cost.json()['host']['syncs']:,}", f"{cost.wall:.1f}", f"{cost.cpu:.1f}"]
        for time, cost in zip(durations, typical(commands, min(runs, 3), by="wall"))
    ]
    table("Fast-forwarding", ["`--duration`", "Syncs", "Seconds, with the boot", "CPU seconds"], rows)


def mtd(runs: int) -> None:
    """A raw chip's operations from a guest, one system call each."""
    command: Command = ["nandbed", "vm", "--fs", "none", "--capacity", "8M", "--", PYTHON, "-c", OPERATIONS]
    rounds = [json.loads(run(command).stdout) for _ in range(runs)]
    medians = {name: sorted(times[name] for times in rounds)[(runs - 1) // 2] for name in rounds[0]}
    table(
        "The raw chip in a guest", ["Operation", "ms"], ([name, f"{ms:.2f}"] for name, ms in medians.items())
    )


def cuts(_runs: int) -> None:
    """A power cut under each of the kernel's filesystems, with a check that does nothing."""
    extra = 30

    def row(fs: str, capacity: str) -> list[str]:
        test: Command = ["nandbed", "crashtest", "--fs", fs, "--capacity", capacity, "--check", "true"]
        one, many = (
            run([*test, "--cuts", count, "--", "sh", "-ec", WRITER]).wall for count in (1, 1 + extra)
        )
        return [fs, capacity, f"{one:.1f}", f"{(many - one) / extra:.2f}"]

    devices = [("ext4", "128M"), ("f2fs", "128M"), ("ubifs", "16M"), ("ubifs", "128M"), ("jffs2", "16M")]
    heading = ["Filesystem", "`--capacity`", "Seconds for the run and one cut", "Each further cut"]
    table("Power cuts in a guest", heading, (row(*device) for device in devices))
