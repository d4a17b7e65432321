"""The live device: the mount, the NBD server, the guest, formatting and power cuts."""

import contextlib
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean, median

from measure import Command, run, table, typical, words

ONE_CORE: Command = ["taskset", "-c", min(os.sched_getaffinity(0))]


@contextlib.contextmanager
def in_memory() -> Iterator[Path]:
    """A folder in which no disk's speed is measured."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        yield Path(folder)


@contextlib.contextmanager
def daemon(command: Command, is_ready: Callable[[], bool]) -> Iterator[None]:
    process = subprocess.Popen(words(command), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        while not is_ready():
            if process.poll() is not None:
                raise SystemExit(f"{' '.join(words(command))} failed")
            time.sleep(0.02)
        yield
    finally:
        process.terminate()
        process.wait()


@contextlib.contextmanager
def mounted(filesystem: str) -> Iterator[Path]:
    """A 64 MiB file on a new `filesystem`."""
    with in_memory() as folder:
        mount, store = folder / "mount", folder / "store"
        mount.mkdir()
        command: Command = ["nandbed", "mount", "--image", store, mount]
        if filesystem == "nandbed, recording":
            command = [*command, "--record", folder / "trace"]
        elif filesystem == "fuse2fs":
            run(["mkfs.ext4", "-q", store, "224M"])
            command = ["fuse2fs", "-f", "-o", "fakeroot,direct_io", store, mount]
        elif filesystem == "bindfs":
            store.mkdir()
            command = ["bindfs", "-f", "--no-allow-other", "-o", "direct_io", store, mount]
        with daemon([*ONE_CORE, *command], mount.is_mount):
            (mount / "file").write_bytes(os.urandom(64 << 20))
            yield mount / "file"


def fio_rate(file: Path, kind: str) -> float:
    """Random reads or writes a second, with fio on the daemon's own core."""
    job: Command = ["fio", "--name=job", f"--filename={file}", "--size=64M", "--bs=4k", f"--rw=rand{kind}"]
    timing: Command = ["--time_based", "--runtime=300ms", "--invalidate=0", "--output-format=json"]
    return float(run([*ONE_CORE, *job, *timing]).json()["jobs"][0][kind]["iops"])


def mount(runs: int) -> None:
    """fio on the mount, beside fuse2fs and bindfs."""
    names = ["fuse2fs", "bindfs", "nandbed", "nandbed, recording"]
    rounds: dict[str, list[list[float]]] = {"read": [], "write": []}
    for _ in range(runs):
        with contextlib.ExitStack() as mounts:
            files = [mounts.enter_context(mounted(name)) for name in names]
            # Short turns, so that a slow spell of the machine hits them all alike.
            for kind, of_kind in rounds.items():
                of_kind += [[fio_rate(file, kind) for file in files] for _ in range(10)]
    rates = list(zip(*([mean(tries) for tries in zip(*of_kind)] for of_kind in rounds.values())))
    rows = [
        [
            name,
            *(f"{rate:,.0f}" for rate in own),
            *(f"{rate / base:.2f}×" for rate, base in zip(own, rates[0])),
        ]
        for name, own in zip(names, rates)
    ]
    table(
        "The mount",
        ["Filesystem", "Reads/s", "Writes/s", "Reads beside fuse2fs", "Writes beside fuse2fs"],
        rows,
    )


def nbd_seconds(server: str, flags: Command, count: int) -> float:
    with in_memory() as folder:
        socket, disk = folder / "socket", folder / "disk"
        command: Command = ["nandbed", "serve", "--image", disk, "--socket", socket]
        if server == "qemu-nbd":
            run(["truncate", "-s", "224M", disk])
            command = ["qemu-nbd", "--persistent", "-f", "raw", "-k", socket, disk]
        with daemon(command, socket.exists):
            bench: Command = ["qemu-img", "bench", "-f", "raw", f"nbd+unix:///?socket={socket}"]
            run([*bench, "-w", "--pattern", 7, "-s", "1M", "-c", 224])
            return run([*bench, "-c", count, *flags]).wall


def nbd(runs: int) -> None:
    """qemu-img bench on serve, beside qemu-nbd."""
    write: Command = ["-w", "--pattern", 9]
    works: list[tuple[str, Command, int]] = [
        ("4 KiB reads", [], 200_000),
        ("4 KiB writes", write, 200_000),
        ("4 KiB reads, one at a time", ["-d", 1], 30_000),
        ("4 KiB writes, one at a time", [*write, "-d", 1], 30_000),
    ]

    def row(name: str, flags: Command, count: int) -> list[str]:
        rounds = [
            [nbd_seconds(server, flags, count) for server in ("nandbed", "qemu-nbd")] for _ in range(runs)
        ]
        ours, theirs = (median(seconds) for seconds in zip(*rounds))
        return [name, f"{count / ours:,.0f}", f"{count / theirs:,.0f}", f"{theirs / ours:.2f}×"]

    table(
        "NBD", ["Requests", "serve, a second", "qemu-nbd, a second", "Ratio"], (row(*work) for work in works)
    )


def waits(runs: int) -> None:
    """Formatting, booting the guest, and a power cut."""
    program = ["sh", "-c", "for i in $(seq 300); do seq 9000 > f$((i % 50)); sync f$((i % 50)); done"]
    crashtest: Command = [
        "nandbed",
        "crashtest",
        "--capacity",
        "16M",
        "--start",
        "aged",
        "--check",
        "true",
        "--cuts",
    ]
    commands: list[Command] = [
        ["nandbed", "format", "--force", "--chip", "mt29f64g08", "flash.img"],
        ["nandbed", "vm", "--accel", "tcg", "--", "true"],
        [*crashtest, 1, "--", *program],
        [*crashtest, 201, "--", *program],
    ]
    formatting, guest, one_cut, many_cuts = typical(commands, max(runs, 2), by="wall")
    rows = [
        ["Formatting an 8 GiB chip", f"{formatting.wall:.3f}"],
        ["`vm -- true` without KVM", f"{guest.wall:.1f}"],
        [
            "One more cut of an aged 16 MiB device, with `--check true`",
            f"{(many_cuts.wall - one_cut.wall) / 200:.3f}",
        ],
    ]
    table("Waits", ["Work", "Seconds"], rows)
