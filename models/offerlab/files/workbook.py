"""Excel workbooks as sheets.

calamine reads the values. It returns an error such as #DIV/0!, and a formula with no stored result,
as an empty cell, and it allocates every cell up to the farthest one. So each sheet is first
inspected as a stream, for those cells and for its extent.
"""

import posixpath
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import BadZipFile, ZipFile

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from ..errors import InputError
from .sheets import Cells, Flaw, Formatted, Sheet, check_bytes, check_extent

DAMAGE = (BadZipFile, CalamineError, ElementTree.ParseError, expat.ExpatError, zlib.error, EOFError, LookupError)
UNCALCULATED = Flaw("holds a formula with no stored result. Open the workbook in a spreadsheet program and save it.")
DIGITS = "0123456789"


@cache
def _column_number(letters: str) -> int:
    return (_column_number(letters[:-1]) * 26 + ord(letters[-1].upper()) - ord("A") + 1) if letters else 0


class _Inspection:
    """What calamine does not tell about a sheet. Rows and columns count from 1."""

    def __init__(self, place: str, zero_styles: dict[str, int]) -> None:
        self.flaws: dict[tuple[int, int], Flaw] = {}
        self.padded: dict[tuple[int, int], int] = {}
        self.height = self.width = 0
        self._place, self._zero_styles = place, zero_styles
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell = attributes
            self.parser.CharacterDataHandler = None
            name = attributes.get("r", "")
            letters = name.rstrip(DIGITS)
            self._column = _column_number(letters[:7]) or self._column + 1
            self._row = int(name[len(letters) :] or self._row)
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag in ("v", "is", "f") and self._cell is not OUTSIDE:
            self._content(tag)
        elif tag == "extLst" and not attributes:
            self._cell = OUTSIDE

    def _content(self, tag: str) -> None:
        at, kind = (self._row, self._column), self._cell.get("t")
        if self._row > self.height or self._column > self.width:
            self.height, self.width = max(self.height, self._row), max(self.width, self._column)
            check_extent(self._place, self.height, self.width)
        if tag == "f":
            self.flaws[at] = UNCALCULATED
        elif kind == "e":
            self.parser.CharacterDataHandler = partial(self._error, at)
        elif at in self.flaws:
            if kind in ("str", "inlineStr"):  # A formula may well result in empty text.
                del self.flaws[at]
            else:
                self.parser.CharacterDataHandler = lambda text: text.strip() and self.flaws.pop(at, None)
        if digits := self._zero_styles.get(self._cell.get("s", "")):
            self.padded[at] = digits

    def _error(self, at: tuple[int, int], text: str) -> None:
        if text.strip():
            self.flaws[at] = Flaw(f"holds the error {text.strip()}. Mend its formula, or clear the cell.")


OUTSIDE: dict[str, str] = {}  # Extensions after the cells have formulas of their own.


def _zero_styles(archive: ZipFile) -> dict[str, int]:
    """The styles with a format such as 000, and their digits."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {node.get("numFmtId"): node.get("formatCode", "") for node in root.findall("{*}numFmts/{*}numFmt")}
    formats = [codes.get(node.get("numFmtId"), "") for node in root.findall("{*}cellXfs/{*}xf")]
    return {str(style): len(code) for style, code in enumerate(formats) if re.fullmatch("00+", code)}


def _plain(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bool):
        return str(cell).upper()
    return float(cell) if isinstance(cell, int) else cell


def _spread_merged(cells: Cells, ranges: Any) -> None:
    """A merged cell holds for every row that it covers and, unless it is a title, for every column."""
    for (top, left), (bottom, right) in ranges or ():
        if top < len(cells) and left < cells.shape[1]:
            value = cells[top, left]
            cells[top : bottom + 1, left : (left if isinstance(value, str) else right) + 1] = value


class Workbook:
    """An .xlsx file, whose sheets are read on demand."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._opened() as archive:
            check_bytes(path.name, sum(part.file_size for part in archive.infolist()), "unpacks to")
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"{path.name} is not an .xlsx workbook. Save it as .xlsx or CSV.")
            if archive.testzip():  # Which also shows that no part is longer than it declares.
                raise BadZipFile("a checksum is wrong")
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            targets = {
                link.get("Id"): link.get("Target", "") for link in links if link.get("Type", "").endswith("/worksheet")
            }
            self._parts: dict[str, str] = {}
            self.hidden: set[str] = set()
            for node in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall("{*}sheets/{*}sheet"):
                link = next((value for name, value in node.items() if name.endswith("}id")), None)
                if link in targets:
                    self._parts[node.attrib["name"]] = posixpath.normpath(posixpath.join("/xl", targets[link]))[1:]
                if node.get("state", "visible") != "visible":
                    self.hidden.add(node.attrib["name"])
            self._zero_styles = _zero_styles(archive)

    @property
    def names(self) -> list[str]:
        """The worksheets, in order."""
        return list(self._parts)

    @contextmanager
    def _opened(self) -> Iterator[ZipFile]:
        try:
            with ZipFile(self._path) as archive:
                yield archive
        except InputError:
            raise
        except (*DAMAGE, ValueError, RuntimeError) as error:
            raise InputError(
                f"{self._path.name} is damaged ({error}). Open it in a spreadsheet program and save it again."
            ) from error

    def sheet(self, name: str) -> Sheet:
        """The cells of one worksheet."""
        place = f"{self._path.name}, sheet {name!r}"
        found = _Inspection(place, self._zero_styles)
        with self._opened() as archive, archive.open(self._parts[name]) as part, self._path.open("rb") as file:
            found.parser.ParseFile(part)
            worksheet = CalamineWorkbook.from_filelike(file).get_sheet_by_name(name)
            cells = np.full((found.height, found.width), "", dtype=object)
            for line, values in zip(cells, worksheet.to_python(skip_empty_area=False), strict=False):
                values = values[: found.width]
                if values.count("") < len(values):
                    line[: len(values)] = [cell if type(cell) is float else _plain(cell) for cell in values]
        for (row, column), digits in found.padded.items():
            if isinstance(cells[row - 1, column - 1], float):
                cells[row - 1, column - 1] = Formatted(cells[row - 1, column - 1])
                cells[row - 1, column - 1].digits = digits
        for (row, column), flaw in found.flaws.items():
            cells[row - 1, column - 1] = flaw
        _spread_merged(cells, worksheet.merged_cell_ranges)
        return Sheet(place, cells)
