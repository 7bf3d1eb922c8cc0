"""Runs chapters, each in a kernel of its own, and writes them as Markdown for the layout."""

from __future__ import annotations

import ast
import asyncio
import dataclasses
import json
import re
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

from pop_assess.errors import InputError
from pop_assess.render import controls, outputs
from pop_assess.render.frozen import Freezer
from pop_assess.render.launching import Launcher
from pop_assess.render.source import Cell, Chapter, Line, Prose
from pop_assess.render.syntax import INLINE
from pop_assess.render.values import Value, Variables, fill

_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_CAPTIONS = ("fig-cap", "fig-subcap", "fig-alt", "tbl-cap", "tbl-subcap")
_REPORT = "__import__('sys').modules['pop_assess.render.reads'].report({!r})"
_SIZE = "__import__('matplotlib.pyplot').rcParams['figure.figsize'] = {}, {}"


def execute(
    chapters: Sequence[Chapter],
    root: Path,
    figures: Path,
    environment: Mapping[str, str],
    workers: int,
    variables: Variables,
) -> list[str]:
    """Each chapter as Markdown, with its images saved in `figures`. The first failure stops all."""

    freezer, launcher = Freezer(root, environment), Launcher(root, environment)

    async def run_all() -> list[str]:
        places, finished = asyncio.Semaphore(workers), []

        async def run_one(chapter: Chapter) -> str:
            async with places:
                start = time.perf_counter()
                if (replies := freezer.replies(chapter)) is None:
                    markdown = await _run(chapter, launcher, figures, variables, freezer)
                else:
                    markdown = await _markdown(_Replay(replies), chapter, figures, variables)
            finished.append(chapter)
            progress = f"[{len(finished)}/{len(chapters)}] {chapter.file}"
            taken = f"{time.perf_counter() - start:.0f} s" if replies is None else "code unchanged"
            print(f"{progress} ({taken})", file=sys.stderr, flush=True)
            return markdown

        try:
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(run_one(chapter)) for chapter in chapters]
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
        return [task.result() for task in tasks]

    # ZeroMQ cannot use the event loop that Windows chooses by default.
    with closing(launcher), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(run_all())


def unexecuted(chapter: Chapter, variables: Variables) -> str:
    """The chapter's prose alone, with a stand-in for each inline value."""
    pieces = []
    for part in chapter.parts:
        if isinstance(part, Cell):
            given = (part.options.get(key) for key in _CAPTIONS)
            texts = [x for each in given for x in (each if isinstance(each, list) else [each])]
            part = Prose([part.opening._replace(text=x) for x in texts if isinstance(x, str)])
            # A caption is read only for its variables: it may be plain text.
            fill(part.lines, [Value.typed("0") for _ in part.expressions()], variables)
        else:
            pieces.append(
                fill(part.lines, [Value.typed("0") for _ in part.expressions()], variables)
            )
    return "\n\n".join(pieces)


async def _run(
    chapter: Chapter, launcher: Launcher, figures: Path, variables: Variables, freezer: Freezer
) -> str:
    if all(isinstance(part, Prose) and not part.expressions() for part in chapter.parts):
        return unexecuted(chapter, variables)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as sockets:
        manager = launcher.manager(sockets)
        client = NotebookClient(nbformat.v4.new_notebook(), km=manager, timeout=None)
        client.reset_execution_trackers()
        client.startup_timeout = 300
        try:
            await launcher.start(manager)
            await client.async_start_new_kernel_client()
            kernel, report = _Live(client), Path(sockets, "reads.json")
            markdown = await _markdown(kernel, chapter, figures, variables)
            await kernel.run_silently(_REPORT.format(str(report)))
            freezer.keep(chapter, kernel.replies, report)
            return markdown
        finally:
            if client.kc:
                client.kc.stop_channels()
            if manager.has_kernel:
                await manager.shutdown_kernel(now=True)


class _Live:
    """A kernel, and all that it has replied."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.replies: list[str] = []

    async def outputs(self, cell: Cell) -> list[Any]:
        self.replies.append(json.dumps(shown := await _outputs(self._client, cell)))
        return shown

    async def values(self, prose: Prose) -> list[Value]:
        if values := await _evaluate(self._client, prose):
            self.replies.append(json.dumps(list(map(dataclasses.astuple, values))))
        return values

    async def run_silently(self, code: str) -> None:
        await self._client.async_wait_for_reply(self._client.kc.execute(code, silent=True))


class _Replay:
    """Gives an earlier kernel's replies to the same code."""

    def __init__(self, replies: list[str]) -> None:
        self._replies = map(json.loads, replies)

    async def outputs(self, cell: Cell) -> list[Any]:
        return list(map(nbformat.from_dict, next(self._replies)))

    async def values(self, prose: Prose) -> list[Value]:
        return [Value(*each) for each in next(self._replies)] if prose.expressions() else []


async def _markdown(
    kernel: _Live | _Replay, chapter: Chapter, figures: Path, variables: Variables
) -> str:
    pieces: list[str] = []
    ran: dict[int, tuple[Cell, list[Any]]] = {}
    for part in chapter.parts:
        if isinstance(part, Prose):
            pieces.append(fill(part.lines, await kernel.values(part), variables))
            continue
        shown = await kernel.outputs(part)
        for data in (each.get("data", {}) for each in shown):
            if "{{<" in data.get("text/markdown", ""):
                line = part.opening._replace(text=INLINE.sub(r"`\1`", data["text/markdown"]))
                data["text/markdown"] = fill([line], [], variables)
        ran[len(pieces)] = await _with_values(kernel, part, variables), shown
        pieces.append("")
    sources = [
        (
            cell.code if cell.options.get("eval", True) else "",
            any(outputs.steers(x, "skip") for x in shown),
        )
        for cell, shown in ran.values()
    ]
    for (index, (cell, shown)), code in zip(
        ran.items(), controls.for_notebook(sources), strict=True
    ):
        pieces[index] = outputs.markdown(cell, shown, code, figures)
    return "\n".join(pieces)


async def _with_values(kernel: _Live | _Replay, cell: Cell, variables: Variables) -> Cell:
    """The cell with the values and variables of its captions filled in, once it has run."""

    async def filled(key: str, text: Any) -> Any:
        if isinstance(text, list):
            return [await filled(key, each) for each in text]
        if key not in _CAPTIONS or not isinstance(text, str):
            return text
        prose = Prose([cell.opening._replace(text=" ".join(text.split()))])
        values = await kernel.values(prose)
        if key == "fig-alt":
            values = [Value(each.text, each.text) for each in values]
        return fill(prose.lines, values, variables)

    options = {key: await filled(key, value) for key, value in cell.options.items()}
    return dataclasses.replace(cell, options=options)


async def _outputs(client: Any, cell: Cell) -> list[Any]:
    if not cell.options.get("eval", True):
        return []
    node = nbformat.v4.new_code_cell(cell.code)
    if cell.options.get("error"):
        node.metadata.tags = ["raises-exception"]
    size = cell.options.get("fig-width"), cell.options.get("fig-height")
    if any(size) or getattr(client, "resized", False):
        client.resized = any(size)
        resize = _SIZE.format(size[0] or 6.4, size[1] or 4.8)
        await client.async_wait_for_reply(client.kc.execute(resize, silent=True))
    client.nb.cells.append(node)
    try:
        await client.async_execute_cell(node, len(client.nb.cells) - 1)
    except DeadKernelError:
        task = asyncio.current_task()
        if task and task.cancelling():
            raise asyncio.CancelledError from None
        raise _failure(cell.opening, "Python stopped while running this cell") from None
    except CellExecutionError as error:
        trace = _COLOURS.sub("", error.traceback)
        inside = re.search(r"Cell In\[\d+\], line (\d+)", trace)
        index = int(inside[1]) - 1 if inside else len(cell.lines)
        line = cell.lines[index] if index < len(cell.lines) else cell.opening
        frames = re.findall(r"^File (.+?:\d+), in ", trace, re.MULTILINE)
        own = [frame for frame in frames if "pop_assess" in frame] or frames
        where = f" (raised at {own[-1]})" if own and "InputError" not in error.ename else ""
        raise _failure(line, f"{error.ename}: {error.evalue}{where}") from None
    return list(node.outputs)


async def _evaluate(client: Any, prose: Prose) -> list[Value]:
    expressions = prose.expressions()
    if not expressions:
        return []
    asked = {str(index): code.strip() for index, (_, code) in enumerate(expressions)}
    try:
        reply = await client.async_wait_for_reply(client.kc.execute("", user_expressions=asked))
    except DeadKernelError:
        raise _failure(expressions[0][0], "Python stopped while evaluating this text") from None
    values = []
    for index, (line, code) in enumerate(expressions):
        result = reply["content"]["user_expressions"][str(index)]
        if result["status"] != "ok":
            raise _failure(line, f"`{code}` failed: {result['ename']}: {result['evalue']}")
        data = result["data"]
        plain = data["text/plain"]
        if "text" in (typed := data.get("application/json", {})):
            values.append(Value.typed(typed["text"]))
        elif "text/markdown" in data:
            values.append(Value.written(data["text/markdown"]))
        elif re.fullmatch(r"None|<NA>|NaT|(np\.\w+\()?-?(nan|inf)\)?|'–'", plain):
            raise _failure(line, f"`{code}` has no value to print: it is {plain}")
        else:
            values.append(Value.typed(_text(plain)))
    return values


def _text(representation: str) -> str:
    """A value's text, from the way that Python shows it."""
    text = re.sub(r"^np\.\w+\((.*)\)$", r"\1", representation)
    return str(ast.literal_eval(text)) if re.fullmatch(r"(['\"]).*\1", text) else text


def _failure(line: Line, cause: str) -> InputError:
    return InputError.of([line.problem(cause)])
