"""The `nandbed` command."""

import signal
import sys

from . import _native


def main() -> int:
    # Undo what the interpreter did to these, for the command and the programs that it starts.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    program = "nandbed" if sys.argv[0].endswith(".py") else sys.argv[0]
    return _native.main([program, *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
