"""Replacement policies written in Python."""

import copy
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from types import SimpleNamespace

from ._native import PolicyError, Setup, View, is_free_name

METHODS = ["insert", "hit", "evict", "discard"]
OPTIONAL_METHODS = ["miss", "evict_more", "cleaned"]


class Policy(ABC):
    """Orders the buffer's frames, and names the one to give up.

    A reference to a resident page is one call of `hit`. Any other is `miss`, then `evict` if no frame
    is free, then `insert`. Each run gets a new instance of a class, or a deep copy of an instance.
    """

    name: str | None = None
    """What reports call it. By default it comes from the name of the class."""

    def start(self, setup: Setup) -> None:
        """Called first, while the buffer is empty."""

    @abstractmethod
    def insert(self, frame: int, view: View) -> None:
        """A page was loaded into `frame`. If the reference is a write, the page is already dirty."""

    @abstractmethod
    def hit(self, frame: int, view: View) -> None:
        """The page in `frame` was referenced."""

    @abstractmethod
    def evict(self, view: View) -> int:
        """Returns a frame that holds a page, and forgets that frame."""

    def discard(self, frame: int, view: View) -> None:
        """The page in `frame` is being dropped without an eviction: forget the frame."""
        raise PolicyError(f"this trace discards pages, so {type(self).__name__} needs a `discard` method")

    def miss(self, page: int, view: View) -> None:
        """`page` is about to be loaded: the time to look for its ghost."""

    def evict_more(self, view: View) -> int | None:
        """Asked after each eviction until it returns None, for policies that evict in groups."""
        return None

    def cleaned(self, frame: int, view: View) -> None:
        """A sync wrote back the page in `frame`, which stays resident."""


Registration = tuple[str, str, Callable[[Setup], SimpleNamespace]]


def is_policy(value: object) -> bool:
    return isinstance(value, Policy) or (isinstance(value, type) and issubclass(value, Policy))


def registration(policy: Policy | type[Policy]) -> Registration:
    """The name of `policy`, its idea, and what builds it for each run."""
    kind = policy if isinstance(policy, type) else type(policy)

    def build(setup: Setup) -> SimpleNamespace:
        instance = policy() if isinstance(policy, type) else copy.deepcopy(policy)
        instance.start(setup)
        methods = {name: getattr(instance, name) for name in METHODS + OPTIONAL_METHODS}
        unused = {name: None for name in OPTIONAL_METHODS if getattr(kind, name) is getattr(Policy, name)}
        return SimpleNamespace(**methods | unused)

    return policy.name or default_name(kind), kind.__doc__ or "", build


def default_name(kind: type) -> str:
    """`CleanFirst` is `clean-first`. `Lru` is `lru-py`, since `lru` is built in."""
    name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", kind.__name__).lower()
    return name if is_free_name(name) else f"{name}-py"
