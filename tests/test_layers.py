import ast

LAYERS = (
    *(
        "errors",
        "deferred",
        "fingerprint",
        "compiler",
        "cache",
        "progress",
        "workers",
        "jobs",
        "inputs",
        "analyses",
        "models",
        "importers",
        "inference",
        "diagnostics",
        "advice",
        "mse",
    ),
    *("report", "render", "assessment", "scaffold", "verification", "commands", "cli", "__main__"),
)


def imported(node):
    """Modules imported at run time; annotations may name a type from any layer."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom):
        assert not node.level, "use absolute imports"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imported(child)


def test_a_module_imports_only_from_its_own_layer_and_those_before(root):
    package, faults = root / "pop_assess", []
    aliases = {package / "__init__.py", package / "inputs" / "awatea.py"}
    for file in set(package.rglob("*.py")) - aliases:
        own = LAYERS.index(file.relative_to(package).parts[0].removesuffix(".py"))
        for name in imported(ast.parse(file.read_text(encoding="utf-8"))):
            top, layer, *_ = [*name.split("."), ""]
            if top == "pop_assess" and layer != "__version__" and layer not in LAYERS[: own + 1]:
                faults.append(f"{file.relative_to(root)} imports {name}")
    assert faults == []
