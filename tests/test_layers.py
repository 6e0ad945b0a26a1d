"""Imports run one way."""

import ast
from pathlib import Path

import torchwsd

PACKAGE = Path(torchwsd.__file__).parent
# Each may import those of earlier lines, and those of its own.
LAYERS = [
    "version errors plugins",
    "io files decoding",
    "display",
    "resources",
    "structs",
    "inventory",
    "corpus",
    "parallel workers",
    "text",
    "features",
    "models",
    "training",
    "evaluation",
    "annotation tagging tagger api output component __init__",
    "cli __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imported(path):
    """The parts of the package that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, part, *_ = f"{prefix}{alias.name}.__init__".split(".")
                if package == "torchwsd":
                    yield part if part in LEVEL else "__init__"


def test_no_module_imports_from_a_higher_layer():
    upward = [
        f"{path.relative_to(PACKAGE)} imports {part}"
        for path in PACKAGE.rglob("*.py")
        for part in imported(path)
        if LEVEL[part] > LEVEL[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert upward == []
