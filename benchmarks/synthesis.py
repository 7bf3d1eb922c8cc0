"""Stock Synthesis models, beside that program itself. The variable `SS3` holds its path."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import timing
from benchmarks.timing import Row, row
from pop_assess import Assessment
from pop_assess.verification.synthesis import Replay

#: Each model's folder among the outside files, and the seconds allowed for its posterior.
MODELS = {
    "POP 2023, 5ABC": ("dfo/2023_POP_5ABC_R24v1_24.01", "60"),
    "POP 2023, three areas": ("dfo/2023_POP_CST_Base_R21v3_21.01", "300"),
    "Hake 2025": ("hake/hake_2025", "300"),
}
#: Models with lengths. The whole fit is timed of the first, as it is of the first above.
WITH_LENGTHS = {
    "Petrale 2023": "west-coast/petrale_2023",
    "Lingcod north 2021": "west-coast/lingcod_north_2021",
}
#: SS3 is stopped after each of these many evaluations. The second is doubled until the
#: difference takes long enough to stand out from the noise of reading and reporting.
FEW, MORE, LEAST_SECONDS = 10, 110, 2.0
SAME_OBJECTIVE = 0.05


def _folders() -> dict[str, Path]:
    root = Path(os.environ.get("POP_ASSESS_SOURCES", ""), "stock-synthesis")
    found = {name: root / folder for name, (folder, _) in MODELS.items()}
    if all(each.is_dir() for each in found.values()):
        return found
    print("Skipped: POP_ASSESS_SOURCES has no folder of Stock Synthesis models.", file=sys.stderr)
    return {}


def _run_ss3(ss3: str, folder: Path, *options: str) -> tuple[float, int, float]:
    """CPU seconds, evaluations and the final objective, from a copy of the input files."""
    with tempfile.TemporaryDirectory() as scratch:
        for file in folder.iterdir():
            if file.is_file() and file.suffix not in (".sso", ".par"):
                shutil.copyfile(file, Path(scratch, file.name))
        done = timing.program([ss3, "-nox", *options], Path(scratch))
        summary = Path(scratch, "ss_summary.sso").read_text(encoding="latin-1")
    count, total = (
        re.search(rf"{key}\s+(\S+)", summary) for key in ("N_iterations:", "TOTAL_LogL")
    )
    if not (count and total):
        raise SystemExit(f"SS3 wrote no results for {folder}")
    return done.cpu, int(count[1]), float(total[1])


def _ss3_gradient(ss3: str, folder: Path) -> float:
    """In its last phase. Reading, forecasts and reports cancel between a short and a longer run."""

    def stopped_after(evaluations: int) -> tuple[float, int, float]:
        return _run_ss3(ss3, folder, "-nohess", "-phase", "99", "-maxfn", str(evaluations))

    seconds, count, _ = stopped_after(FEW)
    for doublings in range(4):
        longer, more, _ = stopped_after(MORE * 2**doublings)
        if longer - seconds > LEAST_SECONDS:
            break
    print(f"SS3: {count} evaluations in {seconds:.1f} s, {more} in {longer:.1f} s", file=sys.stderr)
    return (longer - seconds) / (more - count)


def gradients(ss3: str, name: str, folder: Path) -> list[Row]:
    replay, theirs = Replay(folder), _ss3_gradient(ss3, folder)
    ours = timing.best(partial(replay.model.objective, replay.values), 200)
    target = "20" if name in WITH_LENGTHS else "100"
    return [
        row(f"{name}: gradient, SS3", 1e6 * theirs, "µs"),
        row(f"{name}: gradient, kernel", 1e6 * ours, "µs"),
        row(f"{name}: gradient, against SS3", theirs / ours, "× faster", target),
    ]


def whole_fit(ss3: str, name: str, folder: Path) -> list[Row]:
    reached = Replay(folder).components(Assessment(folder).run().mode.values)["TOTAL_LogL"]
    theirs, _, objective = _run_ss3(ss3, folder)
    if not abs(reached - objective) < SAME_OBJECTIVE:
        raise SystemExit(
            f"{name}: SS3 took {theirs:.0f} s to reach {objective}, and we reach {reached}"
        )
    repeats, target = (1, "1") if name in WITH_LENGTHS else (3, "20")
    ours = min(timing.on_one_core("fit", str(folder)).cpu for _ in range(repeats))
    return [
        row(f"{name}: fit with its Hessian, SS3", theirs, "CPU s"),
        row(f"{name}: whole `fit`, nothing stored", ours, "CPU s"),
        row(f"{name}: whole fit, against SS3", theirs / ours, "× faster", target),
    ]


def measure() -> list[Row]:
    if not (ss3 := shutil.which(os.environ.get("SS3", ""))):
        print("Skipped: set SS3 to the path of Stock Synthesis's optimised build.", file=sys.stderr)
        return []
    ss3, folders = str(Path(ss3).resolve()), list(_folders().items())
    if not folders:
        return []
    lengths = [(name, folders[0][1].parents[1] / each) for name, each in WITH_LENGTHS.items()]
    rows = [each for model in folders + lengths for each in gradients(ss3, *model)]
    return rows + [each for model in (folders[0], lengths[0]) for each in whole_fit(ss3, *model)]


def posteriors() -> list[Row]:
    rows = []
    for name, folder in _folders().items():
        # Compiles whatever this model needs, before the clock starts.
        _ = Assessment(folder).run().mode
        done = timing.command("sample", str(folder), "--json")
        state = "converged" if json.loads(done.output)["converged"] else "NOT converged"
        rows.append(row(f"{name}: whole `sample`, {state}", done.wall, "s", MODELS[name][1]))
    return rows
