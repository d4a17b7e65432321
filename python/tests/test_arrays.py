from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nandbed

COUNTS = ["host", "buffer", "flash", "wear", "latency"]


def counts(trace, **flags):
    report = nandbed.replay(trace, capacity="16M", frames=8, **flags)
    return [report[section] for section in COUNTS]


def test_pages_count_as_the_same_text_does(command):
    random = np.random.default_rng(1)
    page, write = random.integers(50, size=2000), random.random(2000) < 0.3
    Path("t.txt").write_text("".join(f"{'RW'[int(w)]} {p}\n" for p, w in zip(page, write, strict=True)))
    expected = counts("t.txt")
    assert counts(nandbed.Trace(page, write=write)) == expected
    assert counts({"page": page.astype(">i2"), "write": write.astype(int)}) == expected
    assert counts(pd.DataFrame({"page": page * 1.0, "op": np.where(write, "Write", "r")})) == expected


def test_bytes_and_times_count_as_the_same_table_does(command):
    table = pd.DataFrame(
        {"time": np.arange(100) * 0.5, "op": "W", "offset": np.arange(100) * 700, "size": 900}
    )
    table.to_csv("t.csv", index=False)
    expected = counts("t.csv", sync_every="2s")
    assert counts(table, sync_every="2s") == expected
    table["time"] = pd.Timestamp("2024-03-01") + pd.to_timedelta(table["time"], unit="s")
    assert counts(table, sync_every="2s") == expected


def test_each_trace_of_a_sweep_has_a_name_of_its_own():
    pages = np.arange(10)
    sweep = nandbed.compare([pages, pages[::2], nandbed.Trace(pages, name="scan")], ftl="none")
    assert [run["config"]["trace"] for run in sweep] == ["arrays", "arrays 2", "scan"]
    with pytest.raises(nandbed.BadInput, match="^big does not fit"):
        nandbed.replay(nandbed.Trace(np.arange(9000), name="big"), capacity="8M")


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"page": [1, -2]}, r"page\[1\] is -2"),
        ({"page": [1.5]}, "whole number"),
        ({"page": [1, np.nan]}, r"page\[1\]"),
        ({"page": np.array([2**25], np.float32)}, "exact"),
        ({"page": [[1, 2]]}, "shape"),
        ({"page": []}, "shape"),
        ({"page": [1, 2], "write": [True]}, "2 addresses"),
        ({"page": [1], "write": ["W"]}, "True or False"),
        ({"page": [1], "op": ["X"]}, "R, W, D or S"),
        ({"page": [1, 2], "time": [0, np.inf]}, r"time\[1\]"),
        ({"offset": [0]}, "offset and size"),
        ({"offset": [0], "size": [2**60]}, "row 0"),
    ],
)
def test_arrays_that_would_be_misread_are_refused(columns, words):
    with pytest.raises(nandbed.BadInput, match=words):
        nandbed.replay(columns)
