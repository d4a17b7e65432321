"""The calls that run traces, and how their keywords become flags."""

import json
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any, cast

from . import _native
from ._policy import Registration, is_policy, registration
from ._reports import Report, Sweep, Unmet, deliver
from ._trace import Trace

TraceLike = str | os.PathLike[str] | Trace | Any
"""A path, a Trace, an array of page numbers, or a dict or DataFrame with a Trace's columns."""

# The flags that act on results, and not on the run.
RESULT_FLAGS = {"json", "csv", "html", "plots", "expect", "baseline", "highlight", "against", "rank-by"}


def replay(trace: TraceLike, **flags: object) -> Report:
    """Replays one trace under one configuration, as `nandbed replay` does."""
    return _run(_native.replay, trace, Job(flags))


def lifetime(trace: TraceLike, **flags: object) -> Report:
    """Says how long the flash lasts under a trace, and what to change, as `nandbed lifetime` does."""
    report = _run(_native.lifetime, trace, Job(flags))
    days, target = report["lifetime"]["days"], report["lifetime"]["target_days"]
    if days is not None and target is not None and days < target:
        raise Unmet(f"the flash lasts {days:.4g} days, and the target is {target:.4g}", report)
    return report


def compare(traces: Iterable[TraceLike] | Trace | os.PathLike[str], **flags: object) -> Sweep:
    """Replays every combination of the listed values on every trace, as `nandbed compare` does.

    A run that fails by itself is warned of and left out, unless all fail.
    """
    job = Job(flags)
    if job.policies and "jobs" not in flags:
        # Python runs one thread at a time, and handing over between them is slow.
        job.flags.append(("jobs", "1"))
    # A lone trace is taken too, rather than its letters or its columns.
    is_one = isinstance(traces, str | os.PathLike | Trace | Mapping) or hasattr(traces, "shape")
    with _as_files([traces] if is_one else list(cast(Any, traces))) as (paths, names):
        outcomes = _native.compare(paths, job)
    reports = [_report(report, names) for report, _ in outcomes if report]
    sweep = Sweep(reports, [_renamed(error, names) for _, error in outcomes if error])
    if sweep.failures and not reports:
        raise sweep.failures[0]
    for failure in sweep.failures:
        warnings.warn(str(failure), stacklevel=2)
    job.deliver(sweep)
    return sweep


class Job:
    """Keywords as the command's flags, and the policies in Python among them."""

    def __init__(self, keywords: dict[str, Any]) -> None:
        self.flags: list[tuple[str, str]] = []
        self.policies: list[Registration] = []
        self._result_flags: list[str] = []
        self._names: dict[int, str] = {}
        for keyword, value in keywords.items():
            flag = keyword.replace("_", "-")
            if value is None:
                continue
            words = [self._word(item) for item in _items(value)]
            if not words:
                raise _native.BadInput(f"{keyword} is an empty list")
            if flag in RESULT_FLAGS:
                self._result_flags += [f"--{flag}={word}" for word in words]
            else:
                self.flags.append((flag, ",".join(words)))

    def _word(self, value: Any) -> str:
        if is_policy(value):
            if id(value) not in self._names:
                self.policies.append(registration(value))
                self._names[id(value)] = self.policies[-1][0]
            return self._names[id(value)]
        if isinstance(value, timedelta):
            return f"{value.total_seconds():.15g}s"
        return os.fspath(value) if isinstance(value, os.PathLike) else str(value)

    def deliver(self, result: Report | Sweep) -> None:
        if self._result_flags:
            deliver(result, self._result_flags)


def _items(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return [f"{key}={item}" for key, item in value.items()]
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _run(call: Callable[[str, Job], str], trace: TraceLike, job: Job) -> Report:
    with _as_files([trace]) as ([path], names):
        report = _report(call(path, job), names)
    job.deliver(report)
    return report


@contextmanager
def _as_files(traces: list[TraceLike]) -> Iterator[tuple[list[str], dict[str, str]]]:
    """The path of each trace, and the name of each one that had to be written to a temporary file."""
    if not traces:
        raise _native.BadInput("there are no traces")
    paths: list[str] = []
    names: dict[str, str] = {}
    with tempfile.TemporaryDirectory(prefix="nandbed-") as folder:
        for number, given in enumerate(traces, 1):
            if isinstance(given, str | os.PathLike):
                paths.append(os.fspath(given))
                continue
            trace = _arrays(given)
            paths.append(str(Path(folder, f"{number}.nbt")))
            names[paths[-1]] = f"{trace.name} {number}" if trace.name in names.values() else trace.name
            trace.save(paths[-1])
        try:
            yield paths, names
        except _native.Error as error:
            _renamed(error, names)
            raise


def _arrays(given: Any) -> Trace:
    if isinstance(given, Trace):
        return given
    return Trace(**{name: given[name] for name in given}) if hasattr(given, "keys") else Trace(given)


def _report(text: str, names: dict[str, str]) -> Report:
    report = Report(json.loads(text))
    config = report["config"]
    config["trace"] = names.get(config["trace"], config["trace"])
    return report


def _renamed(error: Exception, names: dict[str, str]) -> Exception:
    for path, name in names.items():
        error.args = (str(error).replace(path, name),)
    return error
