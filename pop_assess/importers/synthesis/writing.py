"""What the parts of a translation share: the tables, the lines of settings, and parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from pop_assess.importers.synthesis.files import Files
from pop_assess.importers.synthesis.parameters import Line
from pop_assess.importers.synthesis.tokens import Tokens
from pop_assess.inputs.cells import Cell, Table
from pop_assess.inputs.document import Keys
from pop_assess.inputs.headings import plain
from pop_assess.models.age_structured.parameters import deviation_name

Settings = dict[str, Any]
LAST_PHASE = 50
BLOCK_FORMS = {0: "multiply", 1: "add", 2: "replace"}


class Writer:
    """`deviations` gives, for each of ours, its vector in the parameter file, its place, and a factor."""

    def __init__(self, files: Files) -> None:
        self.files, self.data, self.control = files, files.data, files.control
        self.lines: dict[Keys, int] = {}
        self.tables: dict[str, Table] = {}
        self.estimated: dict[str, Line] = {}
        self.deviations: dict[str, tuple[str, int, float]] = {}
        #: By its number, the series and the kind of samples that have each Dirichlet-multinomial.
        self.dispersions: dict[int, tuple[str, str]] = {}
        self.sample_names: set[str] = set()
        self.sexes = ["female", "male"] if self.data.sexes == 2 else ["combined"]
        self.areas = [f"area_{at}" for at in range(1, self.data.areas + 1)]
        self.names: list[str] = []
        for number, fleet in enumerate(self.data.fleets, 1):
            name = plain(fleet.name)
            while not name or name.isdecimal() or name in (*self.names, *self.areas):
                name = f"fleet_{number}_{name}".rstrip("_")
            self.names.append(name)

    def add_row(
        self, name: str, tokens: Tokens, line: int, header: Sequence[Cell], cells: Sequence[Cell]
    ) -> str:
        table = (
            Table(str(tokens.path), list(header), [], row_word="line")
            if name not in self.tables
            else self.tables[name]
        )
        self.tables.setdefault(name, table).rows.append((line, list(cells)))
        return name

    def refuse(self, applies: object, line: Line, what: str) -> None:
        self.control.tokens.refuse(applies, line.name, what, line.line)

    def is_estimated(self, line: Line) -> bool:
        return self.is_reached(line.phase)

    def is_reached(self, phase: float) -> bool:
        return 1 <= phase <= self.files.starter.last_phase

    def fixed(self, line: Line) -> float:
        """The value of a parameter that cannot be estimated here, nor vary."""
        self.refuse(self.is_estimated(line), line, "estimating this parameter")
        self.refuse(line.varies, line, "varying this parameter with time")
        return line.initial

    def estimate(
        self, line: Line, name: str, keys: Keys, within: tuple[float, float] = (-math.inf, math.inf)
    ) -> Settings | float:
        """A parameter that does not vary. Its bounds are narrowed to the values that make sense."""
        self.refuse(line.varies, line, "varying this parameter with time")
        return self._estimate(line, name, keys, within)

    def _estimate(self, line: Line, name: str, keys: Keys, within: tuple[float, float]) -> Any:
        self.lines[tuple(map(str, keys))] = line.line
        if not self.is_estimated(line):
            return line.initial
        tokens, low, high = self.control.tokens, max(line.low, within[0]), min(line.high, within[1])
        cause = f"its bounds are narrowed to {low:g} and {high:g}, beyond which it has no meaning"
        tokens.note((low, high) != (line.low, line.high), line.name, cause, line.line)
        initial = min(max(line.initial, low), high)
        tokens.note(initial != line.initial, line.name, "starts on its nearer bound", line.line)
        setting = {
            "initial": initial,
            "bounds": [low, high],
            "phase": min(int(line.phase), LAST_PHASE),
        }
        self.estimated[name] = line
        try:
            prior = line.prior_setting()
        except ValueError as error:
            self.refuse(True, line, str(error))
            return setting
        return setting | {"prior": prior} if prior else setting

    def varying(
        self, line: Line, name: str, keys: Keys, within: tuple[float, float] = (-math.inf, math.inf)
    ) -> Settings | float:
        """A parameter that may have blocks and yearly deviations."""
        base, changes = (
            self._estimate(line, name, keys, within),
            self._blocks(line, name, keys, within),
        )
        changes |= self._deviations(line, name)
        if not changes:
            return base  # type: ignore[no-any-return]
        return (base if isinstance(base, dict) else {"initial": base}) | changes

    def _blocks(self, line: Line, name: str, keys: Keys, within: tuple[float, float]) -> Settings:
        data = self.data
        blocks: list[Settings] = []
        if (form := BLOCK_FORMS.get(int(line.varying[6]))) != "replace":
            within = (-math.inf, math.inf)
        self.refuse(line.blocks and not form, line, "blocks that add to the block before")
        for (first, last), own in line.blocks:
            if first <= data.last_year and last >= data.first_year:
                setting = self._estimate(
                    own, f"{name}[{first}]", (*keys, "blocks", len(blocks)), within
                )
                setting = setting if isinstance(setting, dict) else {"initial": setting}
                blocks.append({"years": [first, last], **setting})
        return {"blocks": blocks, "block_form": form or "replace"} if blocks else {}

    def _deviations(self, line: Line, name: str) -> Settings:
        _, link, start, end, phase, _, _ = map(int, line.varying)
        first, last = max(start, self.data.first_year), min(end, self.data.last_year)
        if not (line.deviation_sd and self.is_reached(phase) and first <= last):
            return {}
        sd, to_the_end = self.fixed(line.deviation_sd), last == self.data.last_year
        # A link above 20 keeps the last deviation for ever, as a walk does here.
        known = link in (1, 2) or (link in (3, 21, 22) and to_the_end) or link == 23
        self.refuse(
            not known or (link % 10 == 3 and start < first),
            line,
            f"deviations with link {link} over these years",
        )
        for year in range(first, last + 1):
            self.deviations[deviation_name(name, year)] = (
                f"parm_dev[{line.deviations}]",
                year - start,
                sd,
            )
        setting: Settings = {"years": [first, last], "sd": sd, "phase": min(phase, LAST_PHASE)}
        forms: dict[int, Settings] = {1: {"form": "multiply"}, 3: {"walk": True}}
        return {"deviations": setting | forms.get(link % 10, {})}
