from collections import OrderedDict
from pathlib import Path

import pytest

import nandbed


class Lru(nandbed.Policy):
    def __init__(self):
        self.frames = OrderedDict()

    def insert(self, frame, view):
        self.frames[frame] = None

    def hit(self, frame, view):
        self.frames.move_to_end(frame)

    def evict(self, view):
        return self.frames.popitem(last=False)[0]

    def discard(self, frame, view):
        del self.frames[frame]


class CleanFirst(Lru):
    def start(self, setup):
        self.window = setup.frames // 2

    def evict(self, view):
        oldest = list(self.frames)[: self.window]
        victim = next((frame for frame in oldest if not view.is_dirty(frame)), oldest[0])
        del self.frames[victim]
        return victim


def counts(run):
    return run["buffer"], run["flash"]


@pytest.mark.parametrize("jobs", [None, 2])
def test_policies_in_python_equal_their_built_in_twins(command, jobs):
    command("run --record app.nbt -- sh -c", "seq 99999 > a; cp a b; sync; rm a; cat b b > c")
    policies = ["lru", Lru, "cflru:window=0.5", CleanFirst()]
    sweep = nandbed.compare(["t.nbt", "app.nbt"], policy=policies, frames=[2, 40], jobs=jobs)
    assert [run["config"]["policy"] for run in sweep[1::2]] == ["lru-py", "clean-first"] * 4
    assert list(map(counts, sweep[0::2])) == list(map(counts, sweep[1::2]))
    assert counts(sweep[0]) != counts(sweep[4]) != counts(sweep[6])


@pytest.mark.parametrize("method", ["start", "insert", "hit", "evict", "miss", "evict_more"])
def test_an_exception_comes_back_with_its_traceback(command, method):
    def fail(*_):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine") as raised:
        nandbed.compare("t.nbt", policy=["lru", type("Bad", (Lru,), {method: fail})], frames=8)
    assert raised.traceback[-1].name == "fail"


@pytest.mark.parametrize("victim", [None, -1, 8, 2**70, "0", 1.0])
def test_a_victim_that_is_not_in_the_buffer_is_named(command, victim):
    class Wild(Lru):
        def evict(self, view):
            return victim

    with pytest.raises(nandbed.PolicyError, match=f"Wild.evict returned {victim!r}, which is not a frame"):
        nandbed.replay("t.nbt", policy=Wild, frames=8)


def test_a_frame_cannot_be_evicted_twice(command):
    class Twice(Lru):
        def evict_more(self, view):
            return 0

    with pytest.raises(nandbed.PolicyError, match="evict_more returned 0"):
        nandbed.replay("t.nbt", policy=Twice, frames=8)


def test_a_view_cannot_be_kept(command):
    kept = []

    class Keeper(Lru):
        def insert(self, frame, view):
            kept.append((view, view.now, view.is_write, view.address(frame), view.dirty_mask(frame)))

    Path("two.txt").write_text("R 7\nW 9\n")
    nandbed.replay("two.txt", policy=Keeper)
    assert [seen[1:] for seen in kept] == [(1, False, (0, 7), 0), (2, True, (0, 9), 0b11)]
    with pytest.raises(nandbed.PolicyError, match="only during"):
        kept[0][0].is_dirty(0)


def test_two_policies_cannot_share_a_name(command):
    with pytest.raises(nandbed.BadInput, match="already a policy named `lru-py`"):
        nandbed.compare("t.nbt", policy=[Lru(), Lru()])
