"""Numba's machine code, kept on disk wherever there is a folder to keep it in."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from pop_assess.fingerprint import module_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _say_once(cause: str) -> None:
    print(
        f"note: compiled code cannot be kept ({cause}), so every run compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written.",
        file=sys.stderr,
    )


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it can compile, but stored code needs only its runtime.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except OSError as error:
            _say_once(f"{error.strerror}, in or beside {self.cache_path}")


def cached(**options: Any) -> Callable[[Function], Function]:
    """As `numba.njit(cache=True, **options)`, but never stale, and a full disk is no error."""

    def compile_lazily(function: Function) -> Function:
        # Numba notices edits to a function's own file only. It stores the code under the
        # function's name, so a hash there makes an edit to an imported module recompile it too.
        function.__qualname__ += f"_{module_fingerprint(function.__module__)[:12]}"
        dispatcher = numba.njit(**options)(function)
        try:
            dispatcher._cache = _Cache(function)
        except RuntimeError:
            import platformdirs

            folder = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("numba")
            _say_once(f"neither the installation nor {folder} can be written")
        return dispatcher  # type: ignore[no-any-return]

    return compile_lazily
