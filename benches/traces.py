"""Reading text traces, and capturing a program's memory."""

import random
from collections.abc import Callable
from pathlib import Path

from measure import Command, best, run, table

LINES = 3_000_000
MANIFEST = Path(__file__).parent.parent / "Cargo.toml"

# Each format's header, and its line for a time, a page and whether it is written.
FORMATS: dict[str, tuple[str, Callable[[int, int, bool], str]]] = {
    "msr": (
        "",
        lambda t, p, w: (
            f"{128166372000000000 + t},web,{p % 3},{'Write' if w else 'Read'},{p * 4096},8192,1500"
        ),
    ),
    "spc": ("", lambda t, p, w: f"{p % 3},{p * 8},8192,{'w' if w else 'r'},{t / 1e6:.6f}"),
    "disksim": ("", lambda t, p, w: f"{t * 1000} {p % 3} {p * 8} 16 {int(not w)}"),
    "blkparse": (
        "",
        lambda t, p, w: f"  8,0    1 {t:8} {t / 1e6:15.9f}  1200  Q   {'W' if w else 'R'} {p * 8} + 16 [app]",
    ),
    "fio-iolog": (
        "fio version 3 iolog\n",
        lambda t, p, w: f"{t} /data/file {'write' if w else 'read'} {p * 4096} 8192",
    ),
    "arc": ("", lambda t, p, w: f"{p} 8 0 {t}"),
    "flash-dbsim": ("", lambda t, p, w: f"{p} {int(w)}"),
    "alibaba": ("", lambda t, p, w: f"{p % 3},{'W' if w else 'R'},{p * 4096},8192,{1577808000000000 + t}"),
    "tencent": ("", lambda t, p, w: f"{1538323200 + t // 1000},{p * 8},16,{int(w)},{1000 + p % 3}"),
    "lackey": ("", lambda t, p, w: f"{' S' if w else 'I '} {p * 16:08x},4"),
    "csv": ("time_us,op,offset,size\n", lambda t, p, w: f"{t},{'write' if w else 'read'},{p * 4096},8192"),
    "pages": ("", lambda t, p, w: f"{'W' if w else 'R'} {p}"),
    "lirs": ("", lambda t, p, w: f"{p}"),
}


def text_trace(name: str) -> Path:
    path, (header, line), draw = Path(f"text.{name}"), FORMATS[name], random.Random(1)
    if not path.exists():
        lines = (line(time, draw.randrange(10**7), draw.random() < 0.3) for time in range(LINES))
        path.write_text(header + "\n".join(lines) + "\n")
    return path


def parsing(runs: int) -> None:
    """Each text format, beside awk splitting the same lines."""

    def row(name: str) -> list[str]:
        path = text_trace(name).absolute()
        read: Command = [
            "cargo",
            "bench",
            "--quiet",
            "--manifest-path",
            MANIFEST,
            "--bench",
            "read",
            "--",
            name,
            path,
        ]
        ours = min(float(run(read).stdout) for _ in range(runs))
        separator = "," if "," in FORMATS[name][1](0, 0, False) else " "
        (awk,) = best([["awk", "-F", separator, "{ sum += $2 }", path]], runs)
        megabytes = path.stat().st_size / 1e6
        return [name, f"{megabytes / ours:.0f}", f"{LINES / ours / 1e6:.0f}", f"{megabytes / awk.cpu:.0f}"]

    table("Reading text", ["Format", "MB/s", "Million lines/s", "awk, MB/s"], map(row, FORMATS))


def capture(runs: int) -> None:
    """trace memory with its own Valgrind tool, beside lackey."""
    Path("numbers").write_text("".join(f"{n * 7919 % 100_003}\n" for n in range(30_000)))

    def traced(tool: str) -> Command:
        return [
            "nandbed",
            "trace",
            "memory",
            "--tool",
            tool,
            "-o",
            "memory.nbt",
            "--",
            "sort",
            "-n",
            "numbers",
        ]

    # The first use builds the tool.
    (fast,), lackey = best([traced("fast")], runs + 1), run(traced("lackey"))
    rows = [["fast", f"{fast.cpu:.2f}", f"{lackey.cpu / fast.cpu:.0f}×"], ["lackey", f"{lackey.cpu:.1f}", ""]]
    table("Capturing `sort -n` of 30,000 lines", ["Tool", "CPU seconds", "Speed beside lackey"], rows)
