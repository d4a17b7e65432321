"""Datta and Srividya: CLRU on an MP3 player and an editor."""

from .claims import MISSES, WRITES, Claim, only, verdicts
from .lab import Lab, all_runs, by_case
from .markdown import code, listed, paragraph
from .workloads import WRITE_HEAVY, named

RIVALS = ["lru", "cflru", "dl-cflru-e", "lru-wsr"]
FLAGS = "--chip clru-256m --fetch-on-write always --write-back page"
BUFFERS = ["25%", "35%", "45%"]
PLAYERS, EDITOR = ["mpg123", WRITE_HEAVY], "vim"


def section(lab: Lab) -> tuple[list[str], list[Claim]]:
    traces = [*PLAYERS, EDITOR]
    runs = lab.compare("clru", traces, [*RIVALS, "clru"], f"{FLAGS} --buffer {','.join(BUFFERS)}")
    results = by_case(runs, named(traces), BUFFERS)
    editor = only(results, [EDITOR])
    claims = [
        Claim("Fewest writes", results, "clru", WRITES),
        Claim("Highest hit ratio on the player", only(results, PLAYERS), "clru", MISSES),
        Claim("Highest hit ratio on the editor, LRU aside", editor, "clru", MISSES, ignoring=["lru"]),
        Claim("LRU has the highest hit ratio on the editor", editor, "lru", MISSES),
    ]
    return [
        "## CLRU",
        paragraph(f"""
            Datta and Srividya, *CLRU: A Page Replacement Algorithm for NAND Flash based Electronic
            Devices*. It compares CLRU with {listed(code(RIVALS))} on an MP3 player that writes five
            times as often as it reads, and an editor that reads twelve times as often as it writes."""),
        paragraph(f"""
            Here the editor is `{EDITOR}`. The player is `{PLAYERS[0]}`, and also `{WRITE_HEAVY}`, which
            has the paper's share of writes. The paper's buffer holds 38% and 31% of its programs'
            pages; ours holds {listed(BUFFERS)}. The window is 0.2, with the page FTL and `{FLAGS}`."""),
        verdicts(claims),
        lab.plot("clru-misses", "misses", all_runs(editor), "Misses against buffer size on the editor")
        + " "
        + lab.plot(
            "clru-programs", "programs", all_runs(editor), "Programs against buffer size on the editor"
        ),
    ], claims
