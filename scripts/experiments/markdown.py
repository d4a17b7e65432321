"""The pieces of a Markdown page."""

import textwrap
from collections.abc import Iterable, Sequence


def paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 110, break_long_words=False, break_on_hyphens=False)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], names: int = 1) -> str:
    """The first `names` columns are words, and the rest are figures."""
    rule = ["---" if column < names else "--:" for column in range(len(headings))]
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, rule, *rows])


def listed(words: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def code(names: Iterable[str]) -> list[str]:
    return [f"`{name}`" for name in names]


def signed(saving: float) -> str:
    """A share that is saved, with as many digits as it takes to show its sign. A great loss is a factor."""
    if saving == 0:
        return "0%"
    if saving <= -1:
        return f"{1 - saving:,.{1 if saving > -9 else 0}f}× worse"
    return f"{saving:+.1%}" if abs(saving) >= 0.001 else f"{100 * saving:+.1g}%"


def compared(saving: float, fewer: str = "fewer") -> str:
    """The same in words: `12.5% fewer`, `3.0% more`."""
    return f"{abs(saving):.1%} {fewer if saving >= 0 else 'more'}"
