"""Traces that are given as arrays."""

from __future__ import annotations

import os
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._native import BadInput, write_trace

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

OPS = [("r", "read"), ("w", "write"), ("d", "discard"), ("s", "sync")]


@dataclass(eq=False)
class Trace:
    """A trace as NumPy arrays of one length: either `page`, or `offset` and `size` in bytes.

    A single value stands for a whole column. Requests are reads unless `write` or `op` says otherwise.
    """

    page: ArrayLike | None = None
    _: KW_ONLY
    offset: ArrayLike | None = None
    size: ArrayLike | None = None
    write: ArrayLike | None = None
    """True for a write."""
    op: ArrayLike | None = None
    """R, W, D (discard) or S (sync), or those words."""
    time: ArrayLike | None = None
    """Seconds, or NumPy's dates or durations."""
    name: str = "arrays"
    """What reports call it."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it in the native format, which every command reads."""
        import numpy as np

        in_pages = self.page is not None
        if in_pages == (self.offset is not None) or in_pages == (self.size is not None):
            raise BadInput("a Trace takes either page, or offset and size")
        addresses = _whole("page", self.page) if in_pages else _whole("offset", self.offset)
        if addresses.ndim != 1 or not addresses.size:
            raise BadInput(f"a Trace needs one row of addresses, not the shape {addresses.shape}")

        def column(name: str, values: NDArray[Any]) -> bytes:
            if values.shape not in [(), addresses.shape]:
                raise BadInput(
                    f"{name} has the shape {values.shape}, but there are {len(addresses)} addresses"
                )
            return np.broadcast_to(values, addresses.shape).astype(np.uint64).tobytes()

        write_trace(
            Path(path),
            column("write" if self.op is None else "op", self._ops()),
            addresses.tobytes(),
            None if in_pages else column("size", _whole("size", self.size)),
            None if self.time is None else column("time", _nanoseconds(self.time)),
        )

    def _ops(self) -> NDArray[Any]:
        """For each request, its index in OPS."""
        import numpy as np

        if self.op is None:
            write = np.asarray(False if self.write is None else self.write)
            _refuse("write", write, ~np.isin(write, [0, 1]), "True or False")
            return write
        if self.write is not None:
            raise BadInput("a Trace takes either write or op")
        words = np.char.lower(np.asarray(self.op).astype(str))
        codes = np.select([np.isin(words, spellings) for spellings in OPS], list(range(len(OPS))), -1)
        _refuse("op", words, codes < 0, "R, W, D or S")
        return codes


def _refuse(name: str, values: NDArray[Any], is_bad: NDArray[Any], wanted: str) -> None:
    if is_bad.any():
        row = int(is_bad.argmax())
        raise BadInput(f"{name}[{row}] is {values.flat[row]}, but must be {wanted}")


def _whole(name: str, given: ArrayLike | None) -> NDArray[Any]:
    import numpy as np

    values = np.asarray(given)
    if values.dtype.kind not in "iuf":
        raise BadInput(f"{name} must hold whole numbers, not {values.dtype}")
    if values.dtype.kind == "f":
        # Past this, neighbouring numbers have been rounded into one.
        exact = 2.0 ** (np.finfo(values.dtype).nmant + 1)
        _refuse(name, values, (values != np.floor(values)) | (values >= exact), "an exact whole number")
    _refuse(name, values, values < 0, "0 or more")
    return values.astype(np.uint64)


def _nanoseconds(given: ArrayLike) -> NDArray[Any]:
    """Times from the earliest one."""
    import numpy as np

    times = np.asarray(given)
    if times.dtype.kind not in "iufmM":
        raise BadInput(f"time must hold seconds, dates or durations, not {times.dtype}")
    _refuse("time", times, ~np.isfinite(times), "a time")
    elapsed = times - times.min()
    seconds = elapsed / np.timedelta64(1, "s") if times.dtype.kind in "mM" else elapsed.astype(float)
    _refuse("time", times, seconds > 100 * 365 * 86400, "in seconds, within a century of the others")
    return np.asarray(np.round(seconds * 1e9))
