"""Each fleet's and survey's selectivity by age and by length, and what it discards."""

from __future__ import annotations

from pop_assess.importers.synthesis.control import Selectivity
from pop_assess.importers.synthesis.data import FISHERY
from pop_assess.importers.synthesis.gear import Gear
from pop_assess.importers.synthesis.parameters import Line
from pop_assess.importers.synthesis.writing import Settings
from pop_assess.models.age_structured.selectivity import LOG_RATIOS

MIRROR, MIRROR_OF_SOME_BINS = 15, 5
#: A parameter with this value is left out, and one below it gives an age or a bin.
ABSENT = -999
DOUBLE_NORMAL = ("mu", "logit_top", "log_v_left", "log_v_right", "logit_first", "logit_last")
OFFSETS = ("delta", "log_v_left_offset", "log_v_right_offset", "logit_last_offset", "apex")
LOGISTIC_OFFSETS = ("delta", "spread_offset", "apex")
DOMAINS = {"width": (1e-6, 999.0), "spread": (1e-6, 999.0), "rate": (0.0, 1.0), "apex": (0.0, 10.0)}
DOMAINS |= {kind: (-300.0, 300.0) for kind in DOUBLE_NORMAL if kind.startswith("logit")}


class Curves(Gear):
    def settings(self) -> Settings:
        found = {"selectivity": self._by_age()}
        if by_length := self._by_length():
            found["length_selectivity"] = by_length
        return found | self._discarding()

    def _parameters(self, lines: dict[str, Line], section: str = "selectivity") -> Settings:
        own = {"selectivity": "", "length_selectivity": ":length"}.get(section, f":{section}")
        return {
            kind: self.out.varying(
                line,
                f"{kind}[{self.name}{own}]",
                (*self.keys, section, kind),
                DOMAINS.get(kind, (-500, 500)),
            )
            for kind, line in lines.items()
        }

    def _is_idle(self, line: Line, value: float = 0) -> bool:
        return not (self.out.is_estimated(line) or line.varies) and line.initial == value

    def _refuse(self, applies: object, given: Selectivity, what: str) -> None:
        self.control.tokens.refuse(applies, f"selectivity of {self.fleet.name}", what, given.line)

    def _mirrored(self, section: list[Selectivity], *patterns: int) -> list[int]:
        """The numbers of this fleet and of each that it mirrors in turn."""
        numbers = [self.number]
        while (given := section[numbers[-1] - 1]).pattern in patterns:
            if not 1 <= given.special < numbers[-1]:
                name = f"selectivity of {self.fleet.name}"
                raise self.control.tokens.error(name, "must mirror an earlier fleet", given.line)
            numbers.append(given.special)
        return numbers

    def _offsets(
        self, given: Selectivity, lines: dict[str, Line], kinds: tuple[str, ...]
    ) -> Settings:
        """Adds to `lines` what one sex adds to the curve's parameters."""
        for kind, line in zip(kinds, given.offsets if given.male > 2 else (), strict=False):
            has_effect = kind != "logit_last_offset" or "logit_last" in lines
            if has_effect and not self._is_idle(line, kind == "apex"):
                lines[kind] = line
        return {"offset_sex": "female"} if given.male == 4 else {}

    def _bend(self, given: Selectivity, section: str, first: float) -> Settings:
        """Male options 1 and 2, on a curve that starts at the age or length `first`."""
        if given.male not in (1, 2):
            return {}
        bend, lines = (
            self.out.fixed(given.offsets[0]),
            dict(zip(LOG_RATIOS, given.offsets[1:], strict=True)),
        )
        before = lines[LOG_RATIOS[0]]
        if bend <= first and before.prior_type <= 0 and not self.out.files.starter.soft_bounds:
            cause = "has no effect, since the offset bends at the start of the curve"
            self.control.tokens.note(self.out.is_estimated(before), before.name, cause, before.line)
            del lines[LOG_RATIOS[0]]
        found: Settings = {"bend": bend} | ({"offset_sex": "female"} if given.male == 2 else {})
        return found | self._parameters(lines, section)

    def _check_male(self, given: Selectivity, by_offsets: tuple[int, ...], *by_line: int) -> None:
        known = (*by_offsets, *by_line) if given.male in (1, 2) else by_offsets
        is_known = given.pattern in known and given.male in range(5) and self.data.sexes == 2
        what = f"male offset {given.male} with pattern {given.pattern}"
        self._refuse(given.male and not is_known, given, what)

    # By age

    def _by_age(self) -> Settings:
        given = self.control.by_age[self.number - 1]
        self.out.lines[(*self.keys, "selectivity")] = given.line
        self._refuse(given.discarding, given, "retention by age")
        self._check_male(given, (20,), 0, 10, 11, 12)
        if given.pattern == MIRROR:
            return {"same_as": self.out.names[self._mirrored(self.control.by_age, MIRROR)[-1] - 1]}
        readers = {0: self._constant, 10: self._constant, 11: self._constant, 12: self._logistic}
        readers |= {17: self._steps, 20: self._double_normal}
        self._refuse(given.pattern not in readers, given, f"age pattern {given.pattern}")
        if given.pattern not in readers:
            return {}
        return readers[given.pattern](given) | self._bend(given, "selectivity", 0)

    def _ages_from(self, youngest: int, oldest: int | None = None) -> Settings:
        span = [
            max(youngest, 0),
            min(self.data.plus_age, self.data.plus_age if oldest is None else oldest),
        ]
        return {} if span == [0, self.data.plus_age] else {"ages": span}

    def _constant(self, given: Selectivity) -> Settings:
        ends = [int(self.out.fixed(each)) for each in given.curve] or [int(given.pattern == 10)]
        return {"shape": "constant", **self._ages_from(*ends)}

    def _logistic(self, given: Selectivity) -> Settings:
        lines = dict(zip(("a50", "spread"), given.curve, strict=True))
        return {"shape": "logistic", **self._ages_from(given.special), **self._parameters(lines)}

    def _double_normal(self, given: Selectivity) -> Settings:
        lines, found = (
            dict(zip(DOUBLE_NORMAL, given.curve, strict=True)),
            self._ages_from(given.special),
        )
        first, last = (lines[kind].initial for kind in DOUBLE_NORMAL[-2:])
        found |= self._ages_from(-1000 - int(first)) if first < -1000 else {}
        found |= {"last_age": -1000 - int(last)} if last < -1000 else {}
        self._drop_absent_ends(lines)
        found |= self._offsets(given, lines, OFFSETS)
        return {"shape": "double_normal", **found, **self._parameters(lines)}

    def _drop_absent_ends(self, lines: dict[str, Line]) -> None:
        for kind in [kind for kind in DOUBLE_NORMAL[-2:] if lines[kind].initial <= ABSENT]:
            self.out.fixed(lines.pop(kind))

    def _steps(self, given: Selectivity) -> Settings:
        out, lines, before = self.out, {}, None
        unselected = next((at for at, each in enumerate(given.curve) if each.initial != -1000), 0)
        for age, line in enumerate(given.curve[: self.data.plus_age + 1]):
            if not age or line.initial <= ABSENT:
                out.fixed(line)
                # Such an age repeats the last step that was given.
                what = "a step that repeats one that is estimated"
                out.refuse(
                    age and before and (out.is_estimated(before) or before.varies), line, what
                )
            else:
                before = line
            if before and (before.initial or before.varies or out.is_estimated(before)):
                lines[f"step_{age}"] = before
        ages = self._ages_from(unselected, -given.special if given.special < 0 else None)
        return {"shape": "steps", **ages, **self._parameters(lines)}

    # By length

    def _by_length(self) -> Settings:
        section, given = self.control.by_length, self.control.by_length[self.number - 1]
        self.out.lines[(*self.keys, "length_selectivity")] = given.line
        self._check_male(given, (1, 24), 0, 11)
        if not (given.pattern or given.male):
            return {}
        self._refuse(self.control.reads_weights, given, "selectivity by length with wtatage.ss")
        if given.pattern in (MIRROR, MIRROR_OF_SOME_BINS):
            numbers = self._mirrored(section, MIRROR, MIRROR_OF_SOME_BINS)
            spans = [self._bins(section[at - 1]) for at in numbers[:-1]]
            lengths = self._lengths(max(low for low, _ in spans), min(high for _, high in spans))
            if (owner := section[numbers[-1] - 1]).pattern or owner.male:
                return {"same_as": self.out.names[numbers[-1] - 1], **lengths}
            return {"shape": "constant", **lengths} if lengths else {}
        if given.pattern in (0, 11):
            found: Settings = {"shape": "constant", **self._lengths(*self._bins(given))}
        elif given.pattern == 1:
            lines = dict(zip(("l50", "spread"), given.curve, strict=True))
            found = {"shape": "logistic", **self._offsets(given, lines, LOGISTIC_OFFSETS)}
            found |= self._parameters(lines, "length_selectivity")
        elif given.pattern == 24:
            found = self._double_normal_by_length(given)
        else:
            self._refuse(True, given, f"length pattern {given.pattern}")
            return {}
        return found | self._bend(
            given, "length_selectivity", sum(self.data.population_bins[:2]) / 2
        )

    def _bins(self, given: Selectivity) -> tuple[int, int]:
        """The first and last that are selected, numbered from one."""
        count = len(self.data.population_bins)
        for line in given.curve:
            # Stock Synthesis never estimates these, nor counts their priors.
            line.phase, line.prior_type = -1, 0
        low, high = [int(each.initial) for each in given.curve] or [0, 0]
        return min(max(low, 1), count), min(high, count) if high > 0 else count

    def _lengths(self, low: int, high: int) -> Settings:
        bins = self.data.population_bins
        return {} if (low, high) == (1, len(bins)) else {"lengths": [bins[low - 1], bins[high - 1]]}

    def _double_normal_by_length(self, given: Selectivity) -> Settings:
        bins, lines = self.data.population_bins, dict(zip(DOUBLE_NORMAL, given.curve, strict=True))
        first, last = (-1000 - int(lines[kind].initial) for kind in DOUBLE_NORMAL[-2:])
        start = next((each for each in bins if each >= min(self.data.length_bins, default=0)), 0)
        found: Settings = {"first_length": start} if start > bins[0] else {}
        if first > 0:
            found = self._lengths(min(first, len(bins)), len(bins))
        found |= {"last_length": bins[last - 1]} if 0 < last < len(bins) else {}
        self._drop_absent_ends(lines)
        found |= self._offsets(given, lines, OFFSETS)
        return {"shape": "double_normal", **found, **self._parameters(lines, "length_selectivity")}

    def _discarding(self) -> Settings:
        given = self.control.by_length[self.number - 1]
        if not given.discarding:
            return {}
        others = {3: "a fleet that discards everything", 4: "dome-shaped retention"}
        what = others.get(given.discarding, "mirrored retention")
        self._refuse(given.discarding not in (1, 2), given, what)
        self._refuse(self.fleet.kind != FISHERY, given, "retention by a survey")
        self._refuse(self.control.reads_weights, given, "retention with wtatage.ss")
        found = {}
        for section, third, own in (
            ("retention", "logit_most", given.retention[:4]),
            ("discard_mortality", "rate", given.retention[4:]),
        ):
            if given.discarding in (1, 2) and own:
                lines = dict(zip(("l50", "width", third, "delta"), own, strict=True))
                if self.data.sexes == 1 or self._is_idle(lines["delta"]):
                    self.out.fixed(lines.pop("delta"))
                self.out.lines[(*self.keys, section)] = own[0].line
                found[section] = self._parameters(lines, section)
        return found
