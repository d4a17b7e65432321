"""Reading text traces, and capturing a program's memory."""

from pathlib import Path

from measure import Command, run, table, typical

MANIFEST = Path(__file__).parent.parent / "Cargo.toml"


def parsing(_runs: int) -> None:
    """Each trace format, read and thrown away."""
    cargo: Command = ["cargo", "bench", "--quiet", "--manifest-path", MANIFEST]
    lines = run([*cargo, "-p", "nandbed-capture", "--bench", "decode"]).stdout
    table(
        "Reading traces",
        ["Format", "MB/s", "ns a request", "Bytes a request"],
        map(str.split, lines.splitlines()[1:]),
    )


def capture(runs: int) -> None:
    """trace memory with its own Valgrind tool, beside lackey."""
    Path("numbers").write_text("".join(f"{n * 7919 % 100_003}\n" for n in range(50_000)))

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

    # The first use builds the tool. Lackey takes minutes, so it runs once.
    (fast,), lackey = typical([traced("fast")], runs + 1), run(traced("lackey"))
    rows = [["fast", f"{fast.cpu:.2f}", f"{lackey.cpu / fast.cpu:.0f}×"], ["lackey", f"{lackey.cpu:.1f}", ""]]
    table("Capturing `sort -n` of 50,000 lines", ["Tool", "CPU seconds", "Speed beside lackey"], rows)
