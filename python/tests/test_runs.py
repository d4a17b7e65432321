import _thread
import json
import pickle
import re
import signal
import threading
from datetime import timedelta
from pathlib import Path

import pytest

import nandbed


def test_a_replay_equals_the_commands_json(command):
    report = nandbed.replay(Path("t.nbt"), policy="clru", buffer="1M", ignore_sync=True, seed=3, fill=None)
    flags = "replay t.nbt --policy clru --buffer 1M --ignore-sync --seed 3"
    assert report == command(f"{flags} --json -")
    assert str(report) == command(flags)
    assert pickle.loads(pickle.dumps(report)).page() == report.page()


def test_a_lifetime_equals_the_commands_json(command):
    report = nandbed.lifetime("t.nbt", period=timedelta(minutes=1), capacity="16M", no_what_ifs=True)
    assert report == command("lifetime t.nbt --period 60s --capacity 16M --no-what-ifs --json -")
    with pytest.raises(nandbed.Unmet, match="target"):
        days = 2 * report["lifetime"]["days"]
        nandbed.lifetime("t.nbt", period="60s", capacity="16M", no_what_ifs=True, target=f"{days}d")


def test_a_sweep_has_a_row_for_each_run(command):
    sweep = nandbed.compare(["t.nbt"], policy=["lru", "arc"], buffer=["1M", "2M"])
    assert sweep == command("compare t.nbt --policy lru,arc --buffer 1M,2M --json -")
    table = sweep.to_pandas()
    assert list(table["buffer.misses"]) == [run["buffer"]["misses"] for run in sweep]
    assert list(table["config.policy"]) == ["lru", "arc"] * 2
    assert list(table["config.buffer_bytes"]) == [2**20] * 2 + [2**21] * 2


def test_a_run_that_fails_by_itself_is_warned_of(command):
    with pytest.warns(UserWarning, match="does not fit"):
        sweep = nandbed.compare("t.nbt", capacity=["4M", "32M"])
    assert (len(sweep), len(sweep.failures)) == (1, 1)
    with pytest.raises(nandbed.BadInput, match="does not fit"):
        nandbed.compare("t.nbt", capacity="4M")


@pytest.mark.parametrize(
    ("flags", "words"),
    [({"polcy": "lru"}, "`policy`"), ({"policy": "lur"}, "`lru`"), ({"buffer": []}, "empty")],
)
def test_a_bad_keyword_is_refused_with_its_cause(command, flags, words):
    with pytest.raises(nandbed.BadInput, match=words):
        nandbed.replay("t.nbt", **flags)


def test_results_are_saved_and_tested_as_by_the_command(command):
    report = nandbed.replay("t.nbt", json="old.json", html="t.html", expect="flash.programs>0")
    assert json.loads(Path("old.json").read_text()) == report
    assert Path("t.html").read_text() == report.page()
    with pytest.raises(nandbed.Unmet, match="it went from") as unmet:
        nandbed.replay("t.nbt", repeat=2, baseline="old.json", expect=["flash.programs<+10%"])
    assert unmet.value.result["config"]["repeat"] == 2


def test_a_notebook_gets_the_page_as_text_in_a_frame(command):
    Path("t.nbt").rename('"><script>.nbt')
    shown = nandbed.replay('"><script>.nbt')._repr_html_()
    assert re.fullmatch(r'<iframe srcdoc="[^"<>]+svg[^"<>]+" [^<>]+></iframe>', shown)


@pytest.mark.parametrize("call", [nandbed.replay, nandbed.compare])
def test_ctrl_c_stops_a_call_that_would_not_end(command, call):
    # A shell starts its background jobs with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread runs only if the call has released the GIL.
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        call("t.nbt", repeat=2**31)


def test_the_command_runs_a_program_on_a_mount(command):
    report = command("run --json - -- sh -c", "echo hi > f; sync")
    assert (report["host"]["app_write_bytes"], report["host"]["syncs"]) == (3, 1)


def test_the_manuals_examples_run(command):
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(examples) >= 3
    exec("\n".join(examples), {})  # noqa: S102
