"""The layout: layers, no circles, small folders, and no underscore names across packages."""

import ast
import graphlib
import re
from collections import Counter
from pathlib import Path

import mcbs

LAYERS = [
    "_core errors",
    "_support",
    "dsp",
    "theory",
    "signals",
    "coding schemes impairments channels",
    "receivers",
    "link",
    "radio complexity",
    "results",
    "simulation",
    "scenarios",
    "papers",
    "cli",
    "__init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
ROOT = Path(mcbs.__file__).parent
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in ROOT.rglob("*.py")
}


def package(module):
    return module.partition(".")[0]


def imports(module):
    """Each module of ours that it imports from, with the name."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and package(node.module) == "mcbs":
            for alias in node.names:
                whole = f"{node.module}.{alias.name}".removeprefix("mcbs.")
                source = whole.rpartition(".")[0]
                tries = whole, f"{whole}.__init__", source, f"{source}.__init__"
                yield next((name for name in tries if name in TREES), "_core"), alias.name


def test_imports_point_to_earlier_layers():
    for module in TREES:
        for target, _ in imports(module):
            ours, theirs = package(module), package(target)
            assert ours == theirs or LEVEL[theirs] < LEVEL[ours], (module, target)


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: {target for target, _ in imports(module)} for module in TREES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES) + 1


def test_no_modules_of_the_core_use_each_other_in_a_circle():
    core, graph = Path(__file__).parents[1] / "rust" / "core" / "src", {}
    for path in core.rglob("*.rs"):
        module = path.relative_to(core).parts[0].removesuffix(".rs")
        used = set(re.findall(r"crate::(\w+)", path.read_text("utf-8"))) - {module}
        graph.setdefault(module, set()).update(used)
    assert next(graphlib.TopologicalSorter(graph).static_order()) in ("error", "simd", "lib")


def test_folders_are_small():
    sizes = Counter(module.rpartition(".")[0] for module in TREES)
    assert max(sizes.values()) <= 15, sizes
    assert len([name for name in TREES if "." not in name and name[0] != "_"]) <= 4


def underscored(nodes):
    return {name for name in nodes if re.fullmatch(r"_(?!_)\w+", name)}


def test_underscore_names_stay_in_their_package():
    defined, used = {}, {}
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            stores = isinstance(getattr(node, "ctx", None), ast.Store)
            if stores or isinstance(node, ast.FunctionDef):
                name = next(
                    (getattr(node, k) for k in ("id", "attr", "name") if hasattr(node, k)), ""
                )
                defined.setdefault(package(module), set()).add(name)
            elif isinstance(node, ast.Attribute):
                used.setdefault(package(module), set()).add(node.attr)
        foreign = (name for target, name in imports(module) if package(target) != package(module))
        assert underscored(foreign) <= {"_core"}, module
    for name, attributes in used.items():
        # These are the standard library's.
        assert underscored(attributes) <= defined[name] | {
            "_replace",
            "_fields",
            "_getframe",
            "_exit",
        }, name
