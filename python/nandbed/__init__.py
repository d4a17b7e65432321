"""A virtual NAND flash testbed. Keywords are the command's flags, and reports are its JSON."""

from ._native import VERSION, BadInput, Error, PolicyError, Setup, View
from ._policy import Policy
from ._reports import Report, Sweep, Unmet
from ._runs import compare, lifetime, replay
from ._trace import Trace

__version__ = VERSION
__all__ = [
    "BadInput",
    "Error",
    "Policy",
    "PolicyError",
    "Report",
    "Setup",
    "Sweep",
    "Trace",
    "Unmet",
    "View",
    "compare",
    "lifetime",
    "replay",
]
