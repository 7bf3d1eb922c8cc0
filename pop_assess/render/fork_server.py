"""Imports once what most chapters need, and then forks a fresh kernel for each of them.

Each line of its input is a kernel's arguments as JSON, and is answered by that kernel's process ID.
It runs no chapter's code, so no chapter can affect another.
"""

from __future__ import annotations

import gc
import json
import os
import signal
import sys
from importlib import import_module

_COMMON = (
    *("ipykernel.kernelapp", "h5netcdf", "h5py", "pandas", "scipy.stats"),
    *("pop_assess.assessment", "pop_assess.report.style", "pop_assess.inference.fitting"),
    *("pop_assess.models.age_structured.model", "pop_assess.models.age_structured.tracing"),
)


def _become_kernel(arguments: list[str]) -> None:
    import numpy as np
    from ipykernel.kernelapp import IPKernelApp

    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # Otherwise every chapter would draw the same unseeded numbers.
    np.random.seed()  # noqa: NPY002
    gc.enable()
    IPKernelApp.launch_instance(arguments)


def main() -> None:
    replies = os.dup(1)
    os.dup2(2, 1)
    # A kernel ends when this process does, and this one when its input is closed.
    os.environ["JPY_PARENT_PID"] = str(os.getpid())
    # A kernel sets this as it starts, but Matplotlib reads it as it is imported.
    os.environ["MPLBACKEND"] = (
        os.environ.get("MPLBACKEND") or "module://matplotlib_inline.backend_inline"
    )
    gc.disable()
    for module in _COMMON:
        import_module(module)
    # The collector would otherwise touch, and so copy, all of this in every kernel.
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for line in sys.stdin:
        if not (pid := os.fork()):
            os.close(replies)
            return _become_kernel(json.loads(line))
        os.write(replies, b"%d\n" % pid)


if __name__ == "__main__":
    main()
