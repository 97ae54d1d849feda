"""The classes of the manual's page on parts of your own, so that tests check what it shows."""

import ast
import re
from pathlib import Path

_PAGE = (Path(__file__).parents[1] / "docs" / "own-parts.md").read_text(encoding="utf-8")
_TREE = ast.parse("\n".join(re.findall(r"```python\n(.*?)```", _PAGE, re.DOTALL)))
_TREE.body = [node for node in _TREE.body if isinstance(node, ast.Import | ast.ClassDef)]
SOURCE = ast.unparse(_TREE)
exec(SOURCE)
