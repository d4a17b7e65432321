"""Results: the command's JSON, which also shows as text, as a page and as a table."""

from __future__ import annotations

import html
import json
import subprocess
import sys
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    import pandas

UNMET_STATUS = 3


class Report(dict[str, Any]):
    """One run, under the keys of the JSON report."""

    def page(self) -> str:
        """The page that `--html` writes."""
        return _native.page(json.dumps([self]))

    def to_pandas(self) -> pandas.DataFrame:
        return Sweep([self]).to_pandas()

    def __str__(self) -> str:
        return _native.text(json.dumps([self]))

    def _repr_html_(self) -> str:
        return _framed(self.page())


class Sweep(list[Report]):
    """Several runs. `failures` holds an error for each run that failed by itself."""

    def __init__(self, reports: Iterable[dict[str, Any]] = (), failures: Iterable[Exception] = ()) -> None:
        super().__init__(map(Report, reports))
        self.failures = list(failures)

    def page(self) -> str:
        """The page that `--html` writes."""
        return _native.page(json.dumps(self))

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each run, with the JSON's keys joined by dots, as in `buffer.misses`."""
        try:
            import pandas
        except ImportError as missing:
            raise ImportError("to_pandas needs pandas: pip install pandas") from missing
        table = pandas.json_normalize(list(self))
        sizes = [run["config"]["frames"] * run["config"]["page_size"] for run in self]
        return pandas.concat([table, pandas.Series(sizes, name="config.buffer_bytes")], axis=1)

    def __str__(self) -> str:
        return _native.text(json.dumps(self))

    def _repr_html_(self) -> str:
        return _framed(self.page())


class Unmet(_native.Error, AssertionError):
    """An `expect` or a `target` failed. `result` is the Report or Sweep."""

    def __init__(self, why: str, result: Report | Sweep | None = None) -> None:
        super().__init__(why)
        self.result = result


def _framed(page: str) -> str:
    # A frame keeps the page's style apart from the notebook's.
    style = "width: 100%; height: 720px; border: 0; resize: vertical"
    return f'<iframe srcdoc="{html.escape(page)}" sandbox style="{style}"></iframe>'


def deliver(result: Report | Sweep, flags: list[str]) -> None:
    """Has `nandbed report` save or test `result`, so that these flags mean just what they do there."""
    command = [sys.executable, "-m", "nandbed", "report", "-", *flags]
    done = subprocess.run(command, input=json.dumps(result), capture_output=True, text=True, check=False)
    why = "\n".join(line.removeprefix("nandbed: ") for line in done.stderr.splitlines())
    if done.returncode == UNMET_STATUS:
        raise Unmet(why, result)
    if done.returncode:
        raise (_native.BadInput if done.returncode == 2 else _native.Error)(why)
    if why:
        warnings.warn(why, stacklevel=4)
