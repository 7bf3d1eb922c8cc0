"""The `pop-assess` command.

Exit status: 0 done; 1 a comparison failed, or no advice could be given; 2 bad input, or a file
that cannot be written; 128 plus its number, stopped by a signal.
"""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import json
import math
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

from pop_assess import __version__
from pop_assess.errors import InputError, NotConvergedError

__all__ = ["main"]

#: Each is a module of `pop_assess.commands` with `add_arguments`, `run` and `describe`.
COMMANDS = (
    "check",
    "fit",
    "plot",
    "compare",
    "sample",
    "advise",
    "diagnose",
    "simulate",
    "mse",
    "verify",
    "render",
    "new",
    "upgrade",
    "fetch",
    "schema",
    "cache",
)
WITHOUT_COMPUTATION = ("check", "new", "upgrade", "fetch", "schema", "cache")
MOST_PROBLEMS_PRINTED = 200


def build_parser() -> argparse.ArgumentParser:
    from pop_assess.commands import tables
    from pop_assess.commands.options import Once, whole_number

    parser = argparse.ArgumentParser(
        prog="pop-assess", description="Fish stock assessments that anybody can rerun."
    )
    parser.add_argument("--version", action="version", version=f"pop-assess {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = import_module(f"pop_assess.commands.{name}")
        summary = (module.__doc__ or "").splitlines()[0]
        command = subparsers.add_parser(name, help=summary, description=module.__doc__)
        command.register("action", None, Once)
        module.add_arguments(command)
        if name in ("mse", "verify"):
            tables.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        if name not in WITHOUT_COMPUTATION:
            add = command.add_argument
            add("--workers", type=whole_number(1, 1024), metavar="N", help="default: all cores")
            add("--scheduler", metavar="ADDRESS", help="run the jobs on this Dask cluster")
            add("--no-cache", action="store_true", help="neither read nor keep stored results")
    return parser


@contextmanager
def _job_settings(arguments: argparse.Namespace) -> Iterator[None]:
    """The settings go in the environment, where the kernels that run chapters find them too."""
    with ExitStack() as stack:
        settings: dict[str, Any] = {
            "POP_ASSESS_WORKERS": getattr(arguments, "workers", None),
            "POP_ASSESS_SCHEDULER": getattr(arguments, "scheduler", None),
            "POP_ASSESS_RERUN": getattr(arguments, "rerun", None) or None,
        }
        if arguments.command not in WITHOUT_COMPUTATION:
            from pop_assess import workers

            stack.enter_context(workers.for_a_command())
            # Every core has a job of its own, so further threads would only spin.
            settings |= {n: x for n, x in workers.ONE_THREAD.items() if n not in os.environ}
            if arguments.command == "render" and not os.environ.get(workers.SHARED):
                settings[workers.SHARED] = stack.enter_context(workers.shared())
        if getattr(arguments, "no_cache", False):
            scratch = tempfile.TemporaryDirectory(prefix="pop-assess-", ignore_cleanup_errors=True)
            settings["POP_ASSESS_CACHE"] = stack.enter_context(scratch)
        for name, value in settings.items():
            if value is not None:
                if name in os.environ:
                    stack.callback(os.environ.__setitem__, name, os.environ[name])
                else:
                    stack.callback(os.environ.pop, name)
                os.environ[name] = str(value)
        yield


@contextmanager
def _stopping_as_by_ctrl_c(received: list[int]) -> Iterator[None]:
    """`kill`, a scheduler's time limit and a closed terminal all run the same cleaning up."""

    def stop(number: int, frame: Any) -> None:
        received.append(number)
        # While chapters run, asyncio's own handler stops their kernels in good order.
        interrupt = signal.getsignal(signal.SIGINT)
        (interrupt if callable(interrupt) else signal.default_int_handler)(signal.SIGINT, frame)

    in_main_thread = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        for name in ("SIGTERM", "SIGHUP") if in_main_thread else ():
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, stop))
        yield


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN or infinity, so those become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _report(error: InputError, as_json: bool) -> None:
    for problem in error.problems[:MOST_PROBLEMS_PRINTED]:
        print(f"error: {problem}", file=sys.stderr)
    if (more := len(error.problems) - MOST_PROBLEMS_PRINTED) > 0:
        print(f"... and {more:,} more; --json lists them all", file=sys.stderr)
    if as_json:
        print(json.dumps({"ok": False, "problems": [vars(each) for each in error.problems]}))


def _spare_the_collector() -> None:
    """For a process that is only this command. Scanning what it imported takes a tenth of its time."""
    from pop_assess.workers import COLLECTION_THRESHOLD

    gc.set_threshold(COLLECTION_THRESHOLD)
    atexit.register(gc.freeze)


def _perform(arguments: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """The command's result, and what is printed of it."""
    from pop_assess.commands import tables, text

    command = import_module(f"pop_assess.commands.{arguments.command}")
    if has_tables := "table" in arguments:
        tables.check(arguments)
    result = command.run(arguments)
    if getattr(arguments, "set", None):
        result["set"] = arguments.set
    rows = tables.deliver(result, arguments) if has_tables else None
    if arguments.json:
        return result, json.dumps(_plain(result), default=str)
    if rows is not None:
        return result, text.report(result, text.records(rows, 4)).lstrip()
    printed = command.describe(result, **{"detail": True} if vars(arguments).get("detail") else {})
    written = [f"Wrote {each}." for each in result.get("files", ())] if has_tables else []
    return result, "\n".join([printed, *written])


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A Windows console may be unable to show a name, which is no reason to fail.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    if argv is None:
        _spare_the_collector()
    signals: list[int] = []
    try:
        with _stopping_as_by_ctrl_c(signals), _job_settings(arguments):
            result, printed = _perform(arguments)
        print(printed)
        sys.stdout.flush()
    except InputError as error:
        if keys := getattr(arguments, "keys_set", None):
            import_module("pop_assess.commands.settings").blame(error, keys)
        _report(error, arguments.json)
        return 2
    except NotConvergedError as error:
        print(f"error: {error}", file=sys.stderr)
        if arguments.json:
            print(json.dumps({"ok": False, "converged": False, "error": str(error)}))
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        _report(InputError(error.filename or "", "", error.strerror or str(error)), arguments.json)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Finished results are kept, and a rerun resumes.", file=sys.stderr)
        return 128 + (signals[0] if signals else signal.SIGINT)
    return 1 if result.get("ok") is False else 0
