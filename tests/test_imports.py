"""No two modules import each other. Imports in functions and under TYPE_CHECKING count too."""

import ast
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import irm


def statements(node: ast.AST) -> Iterator[ast.AST]:
    """All that is inside a node except expressions, which are many and can hold no import."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from statements(child)


def imports_in(package: Path) -> dict[str, set[str]]:
    """For each module of a package, those of the package that its source names in an import."""
    paths = {}
    for path in package.rglob("*.py"):
        parts = path.relative_to(package.parent).with_suffix("").parts
        paths[".".join(parts).removesuffix(".__init__")] = path
    found = {module: set() for module in paths}
    for module, path in paths.items():
        folder = ".".join(path.parent.relative_to(package.parent).parts)
        for node in statements(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found[module].update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), folder)
                names = (f"{source}.{alias.name}" for alias in node.names)
                found[module].update(name if name in paths else source for name in names)
    return {module: names & paths.keys() - {module} for module, names in found.items()}


def circle_in(package: Path) -> list[str]:
    """Some modules that each import the next, and end where they began; or none."""
    try:
        TopologicalSorter(imports_in(package)).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def test_no_module_of_irm_imports_itself_through_others():
    assert circle_in(Path(irm.__file__).parent) == []


@pytest.mark.parametrize(
    "closing",
    [
        "import ring.a",
        "from ring import a",
        "from . import a",
        "def later():\n    from ring.a import b",
        "if TYPE_CHECKING:\n    from .a import b",
    ],
)
def test_a_circle_is_found_however_its_last_import_is_written(tmp_path, closing):
    package = tmp_path / "ring"
    package.mkdir()
    for name, source in {"a": "from ring import b", "b": "import ring.c", "c": closing}.items():
        (package / f"{name}.py").write_text(source, encoding="utf-8")
    assert set(circle_in(package)) == {"ring.a", "ring.b", "ring.c"}
