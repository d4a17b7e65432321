"""Captures the traces of real programs, and generates the rest."""

from dataclasses import dataclass

from . import inputs
from .lab import Lab


@dataclass(frozen=True)
class Program:
    """A program whose memory references are traced. Its trace has its name."""

    name: str
    task: str
    # Which of the FAPRA paper's programs it stands in for.
    role: str
    command: tuple[str, ...]


VIM = ("vim.tiny", "-u", "NONE", "-i", "NONE", "-n", "-es")
PROGRAMS = [
    Program(
        "vim",
        "replaces a word throughout a text",
        "Writer",
        (*VIM, "-c", "%s/^e/E/", "-c", "wq! edited", "in.txt"),
    ),
    Program(
        "sqlite3",
        "fills and sums a table in memory",
        "Calc",
        ("sqlite3", "-init", "/dev/null", ":memory:", ".read in.sql"),
    ),
    Program("w3m", "lays out a web page", "Firefox", ("w3m", "-dump", "-cols", "80", "in.html")),
    Program("djpeg", "decodes a progressive JPEG", "Viewnior", ("djpeg", "in.jpg")),
    Program("mpg123", "decodes an MP3", "Xmms", ("mpg123", "-q", "-s", "in.mp3")),
    Program("pdftoppm", "draws a PDF page", "Foxit Reader", ("pdftoppm", "-r", "72", "in.pdf")),
]
MEMORY = [program.name for program in PROGRAMS]

# Instruction fetches are reads, so no real program's trace is mostly writes. This one is.
WRITE_HEAVY = "write-heavy"

# Recordings of SQLite on the mount, with the statements in each transaction.
ON_THE_MOUNT = {"small-commits": 20, "large-commits": 2000}


def named(traces: list[str]) -> dict[str, str]:
    """Each trace's file, with its name on the page."""
    return {trace: trace for trace in traces}


def make(lab: Lab) -> None:
    """Leaves each trace in the working folder, under its name."""
    make_inputs(lab)
    for program in PROGRAMS:
        lab.say(f"tracing the memory of {program.name}")
        lab.trace_memory(program.name, [f"/usr/bin/{program.command[0]}", *program.command[1:]])
    requests = 100_000 if lab.quick else 2_800_000
    lab.call(
        *f"nandbed trace generate zipf:alpha=1 --requests {requests} --pages 4900 --writes 0.835".split(),
        *f"--dirty-eighths 1-8 --seed 1 -o {WRITE_HEAVY}".split(),
    )
    record_on_the_mount(lab)


def make_inputs(lab: Lab) -> None:
    lab.say("making the programs' inputs")
    scale = 0.1 if lab.quick else 1
    inputs.text(lab.work / "in.txt", int(3000 * scale))
    (lab.work / "in.sql").write_text(
        inputs.ledger(int(800 * scale), note_bytes=3000)
        + "SELECT account, sum(amount) FROM ledger GROUP BY 1;"
    )
    inputs.web_page(lab.work / "in.html", int(20 * scale))
    inputs.picture(lab.work / "in.ppm", int(700 * scale**0.5))
    lab.call("cjpeg", "-progressive", "-outfile", "in.jpg", "in.ppm")
    inputs.sound(lab.work / "in.wav", 2 * scale)
    lab.call("lame", "--quiet", "in.wav", "in.mp3")
    inputs.drawing(lab.work / "in.pdf", int(20 * scale))


def record_on_the_mount(lab: Lab) -> None:
    rows, statements = (4000, 2000) if lab.quick else (40_000, 20_000)
    (lab.work / "database").mkdir()
    sqlite = ("sqlite3", "-init", "/dev/null")
    lab.call(*sqlite, "database/ledger.db", inputs.ledger(rows, note_bytes=400))
    for name, per_commit in ON_THE_MOUNT.items():
        lab.say(f"recording SQLite on the mount: {name}")
        script = lab.work / f"{name}.sql"
        # SQLite's own cache is kept small, so that the buffer under test is the one that matters.
        script.write_text("PRAGMA cache_size = 20;\n" + inputs.transactions(rows, statements, per_commit))
        lab.call(
            *f"nandbed run --sync-every off --copy-in database --record {name} --".split(),
            *sqlite,
            "ledger.db",
            f".read '{script}'",
        )
