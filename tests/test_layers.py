"""Nothing imports from a later layer."""

import ast
from pathlib import Path

import mcbs

LAYERS = [
    "_core errors limits arrays randomness plain_data part files",
    "modulation dsp coding theory precoder tone_model space_time arrival",
    "channels schemes setting receivers csi",
    "payload propagation extent transmission bound link complexity",
    "simulation",
    "scenario scenarios plot papers",
    "cli __init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def test_imports_point_downwards():
    root = Path(mcbs.__file__).parent
    for path in root.rglob("*.py"):
        level = LEVEL[path.relative_to(root).parts[0].removesuffix(".py")]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "mcbs":
                targets = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                assert max(LEVEL[target] for target in targets) <= level, (path, targets)
