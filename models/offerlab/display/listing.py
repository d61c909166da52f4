"""The library's own code on a page, so that the two cannot drift apart."""

import ast
import inspect
import textwrap
from collections.abc import Callable
from typing import Any

from ..errors import InputError


def _without_docstring(function: Callable[..., Any]) -> str:
    source = textwrap.dedent(inspect.getsource(function))
    lines, definition = source.splitlines(), ast.parse(source).body[0]
    if isinstance(definition, ast.FunctionDef) and "\n" in (ast.get_docstring(definition) or ""):
        del lines[definition.body[0].lineno - 1 : definition.body[0].end_lineno]
    return "\n".join(lines)


class Listing:
    """The source of some functions, highlighted. Long docstrings are left to the reference.

    `start` and `stop` cut out a part: from the first line that holds `start`, up to the next that holds `stop`.

    >>> Listing(_without_docstring, start="return")
    return "\\n".join(lines)
    """

    def __init__(self, *functions: Callable[..., Any], start: str = "", stop: str | None = None) -> None:
        lines = "\n\n\n".join(map(_without_docstring, functions)).splitlines()

        def find(text: str, first: int) -> int:
            for number in range(first, len(lines)):
                if text in lines[number]:
                    return number
            raise InputError(f"No line of the listing holds {text!r}. Quote a part of the line to cut at.")

        first = find(start, 0)
        last = len(lines) if stop is None else find(stop, first + 1)
        self._code = textwrap.dedent("\n".join(lines[first:last])).rstrip()

    def __repr__(self) -> str:
        return self._code

    def _repr_markdown_(self) -> str:
        return f"```python\n{self._code}\n```"
