"""Two small stores to run on the mount: `stores.py hash-file STEPS` and `stores.py rings STEPS`."""

import os
import random
import sys

SLOT = 512


def hash_file(steps: int) -> None:
    """Reads and updates the slots of a hash table, and logs each update. The popular keys drift."""
    draw, slots = random.Random(1), 32_768
    table, log = (os.open(name, os.O_RDWR | os.O_CREAT) for name in ("table", "log"))
    os.write(table, bytes(slots * SLOT))
    for step in range(steps):
        key = step // 20 + int(20_000 * draw.random() ** 5)
        offset = key * 7919 % slots * SLOT
        os.pread(table, SLOT, offset)
        if draw.random() < 0.3:
            os.write(log, draw.randbytes(100))
            os.pwrite(table, draw.randbytes(SLOT), offset)
        if step % 200 == 0:
            os.fsync(log)


def rings(steps: int) -> None:
    """Keeps each sensor's samples in a ring file with a header, and now and then reads one whole."""
    draw, ring_bytes = random.Random(1), 64 * SLOT
    files = [os.open(f"sensor{number}", os.O_RDWR | os.O_CREAT) for number in range(200)]
    for file in files:
        os.write(file, bytes(SLOT + ring_bytes))
    for step in range(steps):
        sweep, sensor = divmod(step, len(files))
        os.pread(files[sensor], SLOT, 0)
        os.pwrite(files[sensor], draw.randbytes(256), SLOT + sweep * 256 % ring_bytes)
        os.pwrite(files[sensor], draw.randbytes(16), 0)
        if draw.random() < 0.1:
            os.pread(files[int(len(files) * draw.random() ** 3)], ring_bytes, SLOT)


if __name__ == "__main__":
    {"hash-file": hash_file, "rings": rings}[sys.argv[1]](int(sys.argv[2]))
