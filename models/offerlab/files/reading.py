"""From a workbook or a folder to a problem."""

from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..core.checks import listed
from ..core.market import audiences_of
from ..errors import InputError
from .labels import Known, key
from .layout import Reading, Table
from .schema import MODELS, SUPPLIER_COLUMNS, TABLES, Problem
from .settings import GENERAL, read_settings
from .sheets import Faults
from .sources import PathLike, Sheets, as_path, open_sheets, table_name
from .tables import read_audiences, read_price_points, read_records, read_scenarios, read_substitution

PRODUCT_HEADINGS = ("product", "supplier", *(name for model in MODELS.values() for name in model.columns))
HEADINGS = {"products": PRODUCT_HEADINGS, "suppliers": ("supplier", *SUPPLIER_COLUMNS), "price_points": ("price",)}
# Sheets that someone might add, believing that they count.
LIKELY_SHEETS = {key(name): name for name in TABLES} | {
    "capacity": "products",
    "costs": "products",
    "demand": "products",
    "arrivaltimes": "valuations",
    "parameters": "settings",
}


class NoProblemError(InputError):
    """A file has none of the format's tables. It may still hold valuations."""


def _named_tables(path: Path, sheets: Sheets) -> Sheets:
    """The sheets that are tables of the format. Others are left alone, unless they look like a slip."""
    names: dict[str, str] = {}
    for sheet in sheets:
        table = next((table for table in TABLES if key(table) == table_name(sheet)), None)
        if table and names.setdefault(table, sheet) != sheet:
            raise InputError(f"{path.name} has both {names[table]!r} and {sheet!r}. Keep one of the two.")
    for sheet in sorted(sheets.keys() - names.values()):
        for close in get_close_matches(table_name(sheet), LIKELY_SHEETS, n=1, cutoff=0.8):
            table = LIKELY_SHEETS[close]
            if names and (table not in names or close != key(table)):
                raise InputError(
                    f"{path.name} has {sheet!r}, which would not be read. Its data belongs in a table named "
                    f"{table!r}. To keep it as it is, rename it 'notes'."
                )
    if not names or (path.is_file() and path.name in sheets):
        raise NoProblemError(
            f"{path.name} holds no problem. A problem is a workbook, or a folder of CSV files, with tables named "
            f"{listed(TABLES)}: start from a template made by write_problem. For one table of valuations, use "
            "read_valuations."
        )
    return {table: sheets[sheet] for table, sheet in names.items()}


def _guess_model(tables: dict[str, Table], settings: dict[str, Any], names: Sheets) -> str:
    if names.keys() & {"suppliers", "substitution", "scenarios"}:
        return "assortment"
    headings = {
        key(text) for name in ("products", "valuations") if name in tables for text in tables[name].headings.values()
    }
    costs = {key(text) for text in tables["products"].headings.values()} if "products" in tables else set()
    if "supplier" in costs and "valuations" not in names:
        return "assortment"
    joint = MODELS["joint"]
    stocked = (
        costs & set(map(key, joint.columns)) or settings.keys() & joint.settings.keys() or "arrivaltime" in headings
    )
    return "joint" if stocked else "pricing"


def _market(tables: dict[str, Table], model: str, reading: Reading) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    known = None
    if "products" in tables:
        with reading.faults.noting():
            products = read_records(tables["products"], "product", MODELS[model].columns, ())
            known = Known(products.index, reading.typed)
            arguments = {"products": products} if model == "joint" else {"capacity": products.get("capacity")}
    with reading.faults.noting():
        arguments |= read_audiences(tables["valuations"], known, timed=model == "joint")
        known = known or Known(audiences_of(arguments["valuations"])[0].columns, reading.typed)
    if known:
        arguments["price_points"] = read_price_points(tables["price_points"], known)
    return arguments


def _category(tables: dict[str, Table], reading: Reading) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    suppliers = None
    with reading.faults.noting():
        arguments["suppliers"] = read_records(tables["suppliers"], "supplier", SUPPLIER_COLUMNS, (*SUPPLIER_COLUMNS,))
        suppliers = Known(arguments["suppliers"].index, reading.typed)
    required = ("supplier", "price", "unit_cost", *(() if "scenarios" in tables else ("demand",)))
    arguments["products"] = read_records(
        tables["products"], "product", MODELS["assortment"].columns, required, suppliers
    )
    products = Known(arguments["products"].index, reading.typed)
    for name, read in (("substitution", read_substitution), ("scenarios", read_scenarios)):
        if name in tables:
            with reading.faults.noting():
                arguments[name] = read(tables[name], products)
    return arguments


def _check_belonging(path: Path, model: str, sheets: Sheets, places: dict[str, str], faults: Faults) -> None:
    """Note every table and setting that the model lacks or would not use."""
    required, optional = MODELS[model].required, MODELS[model].optional
    if missing := [name for name in required if name not in sheets]:
        faults.add(f"{path.name} lacks the table {listed(missing)}, which the {model} model needs. Add it.")
    if spare := [name for name in sheets if name not in required + optional]:
        faults.add(f"{path.name} has the table {listed(spare)}, which the {model} model does not use. Delete it.")
    for name, place in places.items():
        if name not in ("model", *GENERAL, *MODELS[model].settings):
            faults.add(f"{place}, is {name!r}, which the {model} model does not use. Delete the row.")
    if missing:
        faults.stop()


def read_problem(path: PathLike, *, decimal: str | None = None, encoding: str | None = None) -> Problem:
    """The pricing, joint or assortment problem in a workbook, or in a folder of CSV files.

    The page on file formats lists every table and column.

    Parameters
    ----------
    path
        An .xlsx workbook with one sheet a table, or a folder with one file a table.
    decimal, encoding
        As in `read_valuations`.

    Raises
    ------
    InputError
        With the file, the sheet and the cell of every fault, up to twenty.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "valuations.csv").write_text("customer,Tea,Coffee\\nA,3,5\\nB,4,\\n")
    ...     _ = pathlib.Path(folder, "price_points.csv").write_text("price\\n2\\n3\\n4\\n")
    ...     read_problem(folder)
    pricing.Problem(2 customers, 2 products, 3 price points)
    """
    path, faults = as_path(path), Faults()
    reading = Reading(faults, decimal)
    sheets = _named_tables(path, open_sheets(path, encoding))
    settings, places = read_settings(sheets["settings"](), reading) if "settings" in sheets else ({}, {})
    reading = replace(reading, typed=settings.get("typed_labels", False))
    tables = {name: Table(sheets[name](), reading, HEADINGS.get(name, ())) for name in sheets if name != "settings"}
    model = settings.get("model") or _guess_model(tables, settings, sheets)
    _check_belonging(path, model, sheets, places, faults)
    with faults.noting():
        arguments = _category(tables, reading) if model == "assortment" else _market(tables, model, reading)
    faults.check()
    if isinstance(arguments.get("substitution"), list):
        arguments["levels"] = len(arguments["substitution"])
    arguments |= {name: settings[name] for name in MODELS[model].settings if name in settings}
    try:
        problem = MODELS[model].kind(**arguments)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    faults.finish()
    return problem
