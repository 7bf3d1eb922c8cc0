"""What the last release offered, measured through its public surface alone.

The tests in tests/release compare today's package with tests/release/pinned. This script wrote
those files, with a checkout of the release first on the path:

    PYTHONPATH=CHECKOUT python tests/last_release.py CHECKOUT
"""

import argparse
import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import pkgutil
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pop_assess
from pop_assess import Assessment, Diagnosis, Evaluation, cli

COMMIT = "da6a861"
STOCKS = Path(__file__).resolve().parent / "release" / "stocks"
PINNED = STOCKS.parent / "pinned"
STOCK, STATED = STOCKS / "stock.yml", STOCKS / "operating_model.yml"

FITTED = ("stock.yml", "delay_difference.yml", "baranov.yml", "awatea.txt")
#: Examples of the release, which come from its commit, and the runs that need no outside file.
EXAMPLES = {"canary-2007": ("base",), "thornyhead-2015": ("base", "S12"), "pop-us-1998": ("base",)}

#: The attributes that the release's manual gives each class, and its functions outside `__all__`.
_FROM_THE_POSTERIOR = (
    "converged gives_advice marks quantities quantiles median trajectories status decision_table "
    "projection shortfalls"
)
DOCUMENTED = {
    "pop_assess:Assessment": "run run_names runs composite table",
    "pop_assess:Run": "estimates standard_errors mode components age_weights mode_trajectory "
    f"posterior mode_marks {_FROM_THE_POSTERIOR}",
    "pop_assess:Composite": _FROM_THE_POSTERIOR,
    "pop_assess:Posterior": "values names max_rhat min_ess divergences converged save load",
    "pop_assess:Diagnosis": "mohns_rho skill profiles self_test",
    "pop_assess:Evaluation": "add performance objectives failures outcomes envelope rebuilding "
    "years_to_rebuild tune years",
    "pop_assess.assessment.tail:Tail": "summary quantities weights convergence",
    "pop_assess.assessment.outcome:Outcome": "table summary status",
    "pop_assess.analyses.ageing_error:AgeingError": "matrix",
}
#: Those that only an instance has.
ON_A_RUN = {"base.warnings", "base.mode.fault"}

#: Run in a scratch folder. `render` is in the test of the old book.
COMMANDS = {
    "check": ["check", STOCK],
    "check, refused": ["check", STOCKS / "catch.csv"],
    "fit": ["fit", STOCK, "--reweight", "1", "--search", "0"],
    "sample": ["sample", STOCK, "--output", "fit.nc"],
    "advise": ["advise", STOCK, "--catches", "0:4000:2000", "--years", "3"],
    "advise, rates": ["advise", STOCK, "--harvest-rates", "0:0.2:0.1"],
    "advise, composite": ["advise", STOCK, "--run", "pooled"],
    "diagnose": ["diagnose", STOCK, "--starts", "2", "--peels", "2", "--replicates", "2"],
    "simulate": ["simulate", STOCK, "--output", "simulated"],
    "mse": ["mse", STATED, "--replicates", "4"],
    "verify": ["verify", "checked"],
    "new": ["new", "book", "--from", STOCK],
    "fetch": ["fetch", "--list"],
    "cache": ["cache"],
}


def pinned(name):
    return json.loads((PINNED / f"{name}.json").read_text(encoding="utf-8"))


def find(name):
    """The object that `module:attribute.attribute` names."""
    module, _, path = name.partition(":")
    found = importlib.import_module(module)
    for attribute in path.split("."):
        if attribute in getattr(found, "__dataclass_fields__", ()):
            return None
        found = getattr(found, attribute)
    return found


def arguments_of(item):
    """Each argument as `name`, `name=default` or `name=...`, with `*` before the keywords."""
    try:
        parameters = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return None
    described = []
    for each in parameters:
        if each.kind == each.KEYWORD_ONLY and not any(x.startswith("*") for x in described):
            described.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        literal = each.default is None or isinstance(each.default, int | float | str)
        default = "" if each.default is each.empty else f"={each.default!r}" if literal else "=..."
        described.append(stars + each.name + default)
    return described


def flags():
    """By command, each option's number of values and its choices. Positions count from 0."""
    (commands,) = (
        each for each in cli.build_parser()._actions if isinstance(each, argparse._SubParsersAction)
    )
    found = {}
    for command, parser in commands.choices.items():
        positions = iter(range(100))
        for each in parser._actions:
            for name in each.option_strings or [next(positions)]:
                choices = sorted(each.choices) if each.choices else None
                found[f"{command} {name}"] = [each.nargs, each.required, choices]
    return found


def command(*arguments):
    """A command's exit status and JSON."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = cli.main([*map(str, arguments), "--json"])
    return status, json.loads(printed.getvalue())


def keys(value, path=""):
    """Every path into a JSON value, with the kind of thing there unless that is null."""
    kinds = {dict: "object", list: "list", str: "text", bool: "boolean", type(None): None}
    found = {path, f"{path}: {kind}"} if (kind := kinds.get(type(value), "number")) else {path}
    if isinstance(value, dict):
        # One year's parameter stands for those of the other years.
        named = ((re.sub(r"\[\d+\]", "[N]", key), each) for key, each in value.items())
        found.update(*(keys(each, f"{path}.{key}") for key, each in named))
    elif isinstance(value, list):
        found.update(*(keys(each, f"{path}[]") for each in value))
    return found


def command_keys(name):
    if name == "verify":
        shutil.copytree(STOCKS, "checked")
    status, result = command(*COMMANDS[name])
    return status, keys(result)


def mode(run):
    return {
        "objective": run.mode.objective,
        "converged": run.mode.converged,
        "at_bounds": sorted(run.mode.at_bounds),
        "components": dict(run.components),
        "age_weights": dict(run.age_weights),
        "estimates": dict(run.estimates),
        "standard_errors": {
            name: error for name, error in run.standard_errors.items() if "deviation" not in name
        },
        "spawning_biomass": run.mode_trajectory("spawning_biomass")["estimate"].tolist(),
    }


def closed_loop():
    """A stated stock's future under rules that read no survey."""
    outcomes = Evaluation(STATED).outcomes(["none", "constant"])
    return {
        f"{procedure} {name}": getattr(by_model["base"], name).tolist()
        for procedure, by_model in outcomes.items()
        for name in ("spawning_biomass", "catch", "exploitation")
    }


def saved_fit(posterior):
    named = ("names", "max_rhat", "min_ess", "divergences", "converged", "sampler", "seed", "marks")
    return {
        **{name: getattr(posterior, name) for name in named},
        "shape": posterior.values.shape,
        "chain means": posterior.values.mean(axis=1).ravel().tolist(),
    }


def chapter_objects():
    """The objects whose attributes the chapters of a new book read, under their names there."""
    from pop_assess.report import wording

    assessment = Assessment(STOCK)
    base = assessment.run()
    summary = wording.Summary(base)
    return {
        **dict.fromkeys(("base", "run", "lowest", "highest"), base),
        **dict.fromkeys(("now", "fr"), summary),
        "assessment": assessment,
        "pooled": assessment.composite(),
        "stock": base.stock,
        "points": base.config.reference_points,
        "sampling": base.config.sampling,
        "fit": base.age_fits[0],
        "series": base.stock.age_series[0],
        "each": base.stock.parameters[0],
        "diagnosis": Diagnosis(base, starts=2, peels=2, replicates=2),
    }


def _chapter_uses(checkout):
    """The package's names in a new book's chapters, and the attributes read from its objects."""
    folders = (checkout / "chapters" / "shared", checkout / "pop_assess" / "scaffold" / "template")
    text = "\n".join(f.read_text("utf-8") for each in folders for f in sorted(each.rglob("*.qmd")))
    code = re.findall(r"(?ms)^```\{python\}\n(.*?)^```", text)
    code += re.findall(r"`\{python\} ([^`]+)`", text)
    nodes = [node for each in code for node in ast.walk(ast.parse(each))]
    modules, names = {}, set()
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("pop_assess"):
            for alias in node.names:
                try:
                    module = importlib.import_module(f"{node.module}.{alias.name}")
                    modules[alias.asname or alias.name] = module.__name__
                except ImportError:
                    names.add(f"{node.module}:{alias.name}")
    objects, attributes = chapter_objects(), set(ON_A_RUN)
    for node in nodes:
        if isinstance(node, ast.Attribute) and re.fullmatch(r"[\w.]+", chain := ast.unparse(node)):
            first, _, rest = chain.partition(".")
            if first in modules:
                names.add(f"{modules[first]}:{rest}")
            elif first in objects:
                attributes.add(chain)
    return names, attributes


def _public_names():
    names = {f"{owner}.{each}" for owner, text in DOCUMENTED.items() for each in text.split()}
    found = pkgutil.walk_packages(pop_assess.__path__, "pop_assess.")
    for module in ["pop_assess", *(each.name for each in found if "__main__" not in each.name)]:
        declared = getattr(importlib.import_module(module), "__all__", ())
        names.update(f"{module}:{name}" for name in declared)
    for module in ("pop_assess.report.mse_tables", "pop_assess.report.mse_figures"):
        functions = inspect.getmembers(importlib.import_module(module), inspect.isfunction)
        own = (name for name, each in functions if each.__module__ == module and name[0] != "_")
        names.update(f"{module}:{name}" for name in own)
    return names


def _write(name, entries):
    rounded = json.loads(json.dumps(entries), parse_float=lambda x: float(f"{float(x):.8g}"))
    lines = (f"{json.dumps(key)}: {json.dumps(each)}" for key, each in rounded.items())
    (PINNED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record(checkout):
    assert Path(pop_assess.__file__).is_relative_to(checkout), "put the checkout on PYTHONPATH"
    modes = {}
    for file in FITTED:
        assessment = Assessment(STOCKS / file)
        modes |= {f"{file} {name}": mode(assessment.run(name)) for name in assessment.run_names}
    _write("modes", modes)
    _write("closed_loop", closed_loop())
    short = {"sampling": {"warmup": 100, "draws": 20, "max_draws": 20}}
    run = Assessment(STOCK, short).run("no_deviations")
    dataclasses.replace(run.posterior, marks=run.marks).save(PINNED / "fit.nc")
    _write("fit", saved_fit(run.posterior) | {"marks": run.marks})
    used, attributes = _chapter_uses(checkout)
    names = sorted(_public_names() | used)
    _write("names", {name: arguments_of(find(name)) for name in names})
    objects = chapter_objects()
    _write("attributes", {x: arguments_of(eval(x, {}, objects)) for x in sorted(attributes)})
    _write("flags", flags())
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        printed = {name: command_keys(name) for name in COMMANDS}
    _write("json_keys", {name: [status, sorted(k)] for name, (status, k) in printed.items()})
    examples = {
        f"{example} {name}": mode(Assessment(checkout / "data" / example).run(name))
        for example, runs in EXAMPLES.items()
        for name in runs
    }
    _write("example_modes", examples)


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
