from pathlib import Path
from typing import final

from ._runs import Job

VERSION: str

class Error(Exception):
    """A run could not start or go on."""

class BadInput(Error):
    """A keyword or a file is at fault."""

class PolicyError(Error):
    """A policy of your own broke its contract."""

@final
class Setup:
    """What stays the same throughout a run."""

    frames: int
    """Frames in the buffer. They are numbered from 0."""
    subpages: int
    """Subpages in a page."""
    pages_per_block: int
    """Buffer pages in a logical erase block."""
    read_us: float
    """The time to read one subpage."""
    program_us: float
    """The time to program one subpage."""
    seed: int

@final
class View:
    """What a policy may look at, during the call that it is given to."""

    @property
    def now(self) -> int:
        """The number of references so far, the current one included."""

    @property
    def is_write(self) -> bool:
        """Whether the current reference is a write."""

    @property
    def erase_range(self) -> tuple[int, int]:
        """The device's lowest and highest erase counts."""

    def page(self, frame: int) -> int:
        """The page in `frame`. Pages are numbered from 0 as they are first referenced."""

    def address(self, frame: int) -> tuple[int, int]:
        """The volume of the page in `frame`, and its number there."""

    def is_dirty(self, frame: int) -> bool:
        """Whether the page in `frame` has a dirty subpage."""

    def dirty_mask(self, frame: int) -> int:
        """The dirty subpages of the page in `frame`: bit i stands for subpage i."""

    def erase_count(self, frame: int) -> int:
        """The erase count of the block that holds the page in `frame`."""

def replay(trace: str, job: Job) -> str: ...
def lifetime(trace: str, job: Job) -> str: ...
def compare(traces: list[str], job: Job) -> list[tuple[str | None, Error | None]]: ...
def page(reports: str) -> str: ...
def text(reports: str) -> str: ...
def main(arguments: list[str]) -> int: ...
def is_free_name(name: str) -> bool: ...
def write_trace(
    path: Path, ops: bytes, addresses: bytes, sizes: bytes | None, times_ns: bytes | None
) -> None: ...
