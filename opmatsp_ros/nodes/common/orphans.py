"""No child process may outlive a parent that was killed."""

import ctypes
import signal
import sys

_PR_SET_PDEATHSIG = 1


def signal_when_orphaned(number: signal.Signals) -> None:
    """Have Linux send this process a signal when its parent dies. Other systems do nothing."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(number))
