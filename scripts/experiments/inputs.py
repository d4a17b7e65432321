"""Makes the documents that the traced programs open. The same size always gives the same bytes."""

import math
import random
import struct
import wave
from pathlib import Path


class Prose:
    """Made-up words, some far commoner than others."""

    def __init__(self) -> None:
        self.random = random.Random(1)
        self.words = ["".join(self.random.choices("etaoinshrdlu", k=2 + rank % 8)) for rank in range(4000)]

    def line(self, words: int) -> str:
        return " ".join(self.words[int(len(self.words) ** self.random.random()) - 1] for _ in range(words))


def text(path: Path, lines: int) -> None:
    prose = Prose()
    path.write_text("".join(prose.line(60) + "\n" for _ in range(lines)))


def web_page(path: Path, sections: int) -> None:
    prose = Prose()
    body = (
        f"<h2>{prose.line(3)}</h2><p>{prose.line(50)} <a href='#{n}'>{prose.line(2)}</a></p>"
        f"<table><tr><td>{prose.line(2)}<td>{n}<tr><td>{prose.line(3)}<td>{n * n}</table>\n"
        for n in range(sections)
    )
    path.write_text(f"<html><body>{''.join(body)}</body></html>")


def picture(path: Path, width: int) -> None:
    """A PPM of soft bands, in four to three."""
    height = width * 3 // 4
    row = bytes(
        int(128 + 100 * math.sin(x / (40 + 25 * colour)))
        for x in range(width + height)
        for colour in range(3)
    )
    path.write_bytes(
        b"P6 %d %d 255\n" % (width, height) + b"".join(row[3 * y : 3 * (y + width)] for y in range(height))
    )


def sound(path: Path, seconds: float) -> None:
    """A WAV of a rising tone on the left, and noise on the right."""
    noise = random.Random(1)
    samples = (
        (int(9000 * math.sin(n * n / 3e6)), noise.randint(-900, 900)) for n in range(int(44100 * seconds))
    )
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, 44100, 0, "NONE", ""))
        file.writeframes(b"".join(struct.pack("<hh", *sample) for sample in samples))


def drawing(path: Path, shapes: int) -> None:
    """A PDF of one page of rectangles. It has no text, which would depend on the machine's fonts."""
    draw = random.Random(1)
    content = "".join(
        f"{draw.random():.2f} .5 .6 rg {draw.randrange(500)} {draw.randrange(800)} 80 30 re f\n"
        for _ in range(shapes)
    )
    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        "<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Contents 4 0 R>>",
        f"<</Length {len(content)}>>\nstream\n{content}endstream",
    ]
    body, index = "%PDF-1.4\n", "0000000000 65535 f \n"
    for number, value in enumerate(objects, 1):
        index += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{value}\nendobj\n"
    size = len(objects) + 1
    path.write_text(
        f"{body}xref\n0 {size}\n{index}trailer\n<</Size {size}/Root 1 0 R>>\nstartxref\n{len(body)}\n%%EOF\n"
    )


def ledger(rows: int, note_bytes: int) -> str:
    """SQL that fills an indexed table in scattered order."""
    return f"""
        CREATE TABLE ledger(id INTEGER PRIMARY KEY, account INTEGER, amount INTEGER, note BLOB);
        CREATE INDEX by_account ON ledger(account);
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {rows})
        INSERT INTO ledger SELECT i, i * 7919 % {rows // 4}, i % 977, zeroblob({note_bytes}) FROM n;
    """


def transactions(rows: int, count: int, per_commit: int) -> str:
    """SQL that reads and updates that table's accounts, a few far more often than the rest."""
    draw = random.Random(1)
    statements = []
    for number in range(count):
        account = int((rows // 4) * draw.random() ** 3)
        if draw.random() < 0.3:
            statements.append(f"UPDATE ledger SET amount = amount + 1 WHERE account = {account};")
        else:
            statements.append(f"SELECT sum(amount) FROM ledger WHERE account = {account};")
        if (number + 1) % per_commit == 0:
            statements.append("COMMIT; BEGIN;")
    return "\n".join(["BEGIN;", *statements, "COMMIT;"])
