"""Settings as a commented stock.yml."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import yaml

from pop_assess.importers.settings import with_defaults

HEADER = """\
# The stock: its data, model, priors and advice. File names are relative to this file.
# `pop-assess check .` validates it, and `pop-assess schema` prints every key that it may have.
"""
COMMENTS = {
    "name": "As the document prints it. `scientific_name` and `area` may follow.",
    "years": "The last year is the last with a catch. Status is given for the start of the next.",
    "catch": "Tonnes, by year and fleet.",
    "biology": "Lengths are in cm and weights in kg.",
    "recruitment": "Deviations from a Beverton-Holt curve, with log-scale SD `sigma`.",
    "start": "A start that is not the unfished equilibrium.",
    "exploitation": "The cap on the exploitation rate, and the penalty for needing more.",
    "parameters": (
        "A bare number is fixed. With `bounds` it is estimated from its `phase` on, under a uniform\n"
        "prior unless `prior` says otherwise. R0 is in thousands of fish."
    ),
    "fleets": "Selectivity peaks at age `mu`, and `delta` years later for males.",
    "surveys": "Add `process_error` or `scale` under an index to widen its CVs.",
    "cpue": "Each has the selectivity of its `fleet`.",
    "reweighting": "Set `iterations: 3` to reweight the age samples by the method of Francis (2011).",
    "search": "The mode is also sought from this many jittered starts, and the best is kept.",
    "sampling": "Each chain runs until all converge, or until it reaches `max_draws`.",
    "reference_points": "The limit and upper stock reference points, as multiples of `basis`.",
    "projections": 'The rows of the decision tables, as a list or "FIRST:LAST:STEP".',
}
#: Settings that an author is likely to change, written out even when they are the defaults.
SHOWN_DEFAULTS = {
    "reweighting": {"iterations": 0},
    "sampling": {"seed": 1},
    "reference_points": {"basis": "B_MSY", "limit": 0.4, "upper": 0.8},
}
RUNS_EXAMPLE = """
# A sensitivity run is a few overrides. The book picks up every run in this group.
# runs:
#   S1:
#     group: sensitivity
#     label: Steepness fixed
#     description: Steepness is held at 0.6.
#     parameters: {h: 0.6}
"""


class _Dumper(yaml.SafeDumper):
    """Writes each parameter on one line, and never an alias."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_dict(self, data: Any) -> yaml.MappingNode:
        return self.represent_mapping("tag:yaml.org,2002:map", data, flow_style="initial" in data)

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=True)

    def represent_float(self, data: float) -> yaml.ScalarNode:
        whole = data.is_integer() and abs(data) < 1e15
        return self.represent_int(int(data)) if whole else super().represent_float(data)


_Dumper.add_representer(float, _Dumper.represent_float)
_Dumper.add_representer(dict, _Dumper.represent_dict)
_Dumper.add_representer(list, _Dumper.represent_list)


def commented(settings: Mapping[str, Any], with_examples: bool = True) -> str:
    parts = [HEADER]
    for key, value in with_defaults(settings, SHOWN_DEFAULTS if with_examples else {}).items():
        if key in COMMENTS:
            parts.append("\n" + "".join(f"# {line}\n" for line in COMMENTS[key].splitlines()))
        parts.append(
            yaml.dump({key: value}, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=200)
        )
    return "".join(parts) + ("" if "runs" in settings or not with_examples else RUNS_EXAMPLE)
