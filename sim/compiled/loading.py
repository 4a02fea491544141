"""Loading the kernel from Numba's cache, and saying so when it must be compiled instead."""

import sys
from functools import cache
from typing import Any

from numba.core import event

from . import loop
from .state import STATE


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is loop.run:
            print("Compiling the simulator. This is done once, in about 20 s.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


@cache
def load_kernel() -> None:
    """Call this before any thread starts, so that Ctrl-C can stop a compilation."""
    with event.install_listener("numba:compile", _Announcer()):
        loop.run.compile((STATE,))
