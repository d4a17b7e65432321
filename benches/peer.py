"""Replays an oracleGeneral trace in libCacheSim. Prints the CPU seconds of that call alone, and the miss ratio."""

import json
import sys
import time

import libcachesim  # type: ignore

CLASSES = {
    "lru": "LRU",
    "fifo": "FIFO",
    "clock": "Clock",
    "arc": "ARC",
    "lirs": "LIRS",
    "s3-fifo": "S3FIFO",
    "sieve": "Sieve",
}


def main() -> None:
    trace, policy, frames, hashpower = sys.argv[1:]
    options = libcachesim.ReaderInitParam(ignore_obj_size=True)
    reader = libcachesim.TraceReader(trace, libcachesim.TraceType.ORACLE_GENERAL_TRACE, options)
    cache = getattr(libcachesim, CLASSES[policy])(int(frames), hashpower=int(hashpower))
    started = time.process_time()
    miss_ratio = cache.process_trace(reader)[0]
    print(json.dumps({"cpu": time.process_time() - started, "miss_ratio": miss_ratio}))


if __name__ == "__main__":
    main()
