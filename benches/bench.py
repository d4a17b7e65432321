"""nandbed's speed and memory beside its peers, as Markdown. scripts/bench installs them and runs this."""

import argparse
import os
from pathlib import Path

import firmware
import growth
import guest
import lifetimes
import live
import misses
import queues
import recordings
import replays
import reports
import states
import sweeps
import traces

GROUPS = {
    group.__name__: group
    for group in [
        *(replays.peers, replays.policies, replays.ftl, replays.cores, replays.memory),
        *(recordings.recordings, recordings.repeats, misses.misses),
        *(queues.queues, queues.agreement),
        *(live.mount, live.nbd, live.waits),
        *(traces.parsing, traces.capture),
        *(states.states, lifetimes.lifetime, firmware.firmware),
        *(guest.forward, guest.mtd, guest.cuts),
        growth.growth,
        *(sweeps.aged, reports.reports),
    ]
}


def main() -> None:
    listing = "\n".join(f"  {name:12}{group.__doc__}" for name, group in GROUPS.items())
    parser = argparse.ArgumentParser(
        prog="scripts/bench", epilog=f"groups:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("groups", nargs="*", metavar="GROUP")
    parser.add_argument("--runs", type=int, default=5, help="take the median of this many")
    parser.add_argument("--work", type=Path, required=True, help="where the traces are kept")
    args = parser.parse_args()
    if args.runs < 1 or not set(args.groups) <= set(GROUPS):
        parser.error(f"--runs is at least 1, and the groups are: {', '.join(GROUPS)}")
    args.work.mkdir(parents=True, exist_ok=True)
    os.chdir(args.work)
    for name in args.groups or GROUPS:
        GROUPS[name](args.runs)


if __name__ == "__main__":
    main()
