"""A field's help is its docstring, which is read from the source only when it is asked for.

Pydantic's `use_attribute_docstrings` would read them all as the classes are imported, which costs
every command a tenth of a second.
"""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic import BaseModel


def field_help(kind: type[BaseModel]) -> dict[str, str]:
    """The docstring of each field that has one, as the last class to declare the field gives it."""
    found: dict[str, str] = {}
    for base in reversed(kind.__mro__[: kind.__mro__.index(BaseModel)]):
        found |= _declared_in(base.__module__).get(base.__name__, {})
    return {name: text for name, text in found.items() if text}


def add_help(schema: dict[str, Any], kind: type[BaseModel]) -> None:
    """Describe each property of a class's JSON schema by the field's docstring."""
    for name, text in field_help(kind).items():
        if name in schema["properties"]:
            schema["properties"][name]["description"] = text


@cache
def _declared_in(module: str) -> dict[str, dict[str, str]]:
    """By class and field, the docstrings of a module. A field that has none is given ''."""
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (OSError, TypeError):  # it has no source, as at Python's prompt
        return {}
    return {
        node.name: {
            statement.target.id: _docstring(following)
            for statement, following in pairwise([*node.body, ast.Pass()])
            if isinstance(statement, ast.AnnAssign) and isinstance(statement.target, ast.Name)
        }
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
    }


def _docstring(statement: ast.stmt) -> str:
    match statement:
        case ast.Expr(ast.Constant(str(text))):
            return inspect.cleandoc(text)
    return ""
