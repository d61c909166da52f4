""".xls, .xlsb and .ods files get the checks of an .xlsx file. xlwt and pyxlsbwriter wrote the samples."""

import struct
import zipfile
from pathlib import Path

import pytest

from offerlab import InputError, examples, files

from ..test_valuations import ROWS, assert_expected

SAMPLES = Path(__file__).parent / "samples"
SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text", "style")
)
FLOAT = 'office:value-type="float" office:value="5"'


def ods_cell(cell):
    if isinstance(cell, str) and cell.startswith("<"):
        return cell
    if isinstance(cell, str):
        return f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>'
    return (
        "<table:table-cell/>"
        if cell is None
        else f'<table:table-cell office:value-type="float" office:value="{cell}"/>'
    )


def ods(path, tail="", **sheets):
    """As LibreOffice writes it, each sheet ends in a million empty rows."""
    tail += '<table:table-row table:number-rows-repeated="1048000">'
    tail += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    body = ""
    for name, rows in sheets.items():
        lines = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in rows)
        body += f'<table:table table:name="{name}" table:style-name="{name}">{lines}{tail}</table:table>'
    hiding = '<style:style style:name="Old"><style:table-properties table:display="false"/></style:style>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {SPACES}><office:automatic-styles>{hiding}</office:automatic-styles>"
            f"<office:body><office:spreadsheet>{body}</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def xlsb(path, **replacements):
    """The sample, with some bytes of its parts replaced."""
    with zipfile.ZipFile(SAMPLES / "survey.xlsb") as source, zipfile.ZipFile(path, "w") as archive:
        for name in source.namelist():
            content = source.read(name)
            for old, new in replacements.get(Path(name).stem, ()) if name.endswith(".bin") else ():
                assert old in content
                content = content.replace(old, new)
            archive.writestr(name, content)
    return path


def test_each_kind_gives_the_same_table(tmp_path):
    for path in (SAMPLES / "survey.xls", SAMPLES / "survey.xlsb", ods(tmp_path / "a.ods", Old=ROWS[:2], New=ROWS)):
        assert_expected(files.read_valuations(path))


def test_a_whole_problem(tmp_path):
    files.write_problem(examples.three_products(), tmp_path / "shop")
    sheets = {
        file.stem: [line.split(",") for line in file.read_text("utf-8-sig").splitlines()]
        for file in (tmp_path / "shop").iterdir()
    }
    sheets["settings"] = [row[:2] for row in sheets["settings"]]
    assert files.read_problem(ods(tmp_path / "shop.ods", **sheets)) == examples.three_products()


@pytest.mark.parametrize(
    ("sheet", "message"),
    [("error", "cell C2, holds the error #N/A"), ("percent", "cell C2, is 5%"), ("currencies", "Use one currency")],
)
def test_faults_in_xls(sheet, message):
    with pytest.raises(InputError, match=message):
        files.read_valuations(SAMPLES / "survey.xls", sheet=sheet)


def test_codes_and_merged_cells(tmp_path):
    assert files.read_valuations(SAMPLES / "survey.xls", sheet="merged").loc["Ann"].to_dict() == {"007": 9, "B": 9}
    merged = f'<table:table-cell {FLOAT} table:number-columns-spanned="2"/><table:covered-table-cell/>'
    assert files.read_valuations(ods(tmp_path / "a.ods", A=[ROWS[0], ["Ann", merged]])).loc["Ann"].tolist() == [5, 5]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (
            'table:formula="of:=1/0" office:value-type="string" office:string-value=""><text:p>#DIV/0!</text:p>',
            "holds the error #DIV/0!",
        ),
        ('table:formula="of:=5*0.7">', "holds a formula with no stored result"),
        ('office:value-type="percentage" office:value="0.05">', "is 5%"),
        ('office:value-type="currency" office:currency="EUR" office:value="5">', "Use one currency"),
    ],
)
def test_faults_in_ods(tmp_path, cell, message):
    path = ods(tmp_path / "a.ods", A=[ROWS[0], ["Ann", "$4", f"<table:table-cell {cell}</table:table-cell>"]])
    with pytest.raises(InputError, match=f"cell C2.*{message}"):
        files.read_valuations(path)


SIX = b"\x02\x0c" + struct.pack("<III", 2, 0, 6 << 2 | 2)  # The record of cell C2 in the sheet 'other'.


@pytest.mark.parametrize(
    ("replacements", "message"),
    [
        ({"sheet2": [(SIX, b"\x03\x09" + struct.pack("<IIB", 2, 0, 7))]}, "cell C2, holds the error #DIV/0!"),
        (
            {"sheet2": [(SIX, SIX[:6] + b"\x01" + SIX[7:])], "styles": [(b"\x2f\x10\0\0\xa4", b"\x2f\x10\0\0\x09")]},
            "cell C2, is 600%",
        ),
        ({"sheet2": [(SIX, b"\x00\x04" + struct.pack("<I", 10**6) + SIX[:2] + b"\xff" + SIX[3:])]}, "too large"),
        ({"sheet2": [(SIX, b"\x02\x02\0\0")]}, "is damaged"),
    ],
)
def test_faults_in_xlsb(tmp_path, replacements, message):
    with pytest.raises(InputError, match=message):
        files.read_valuations(xlsb(tmp_path / "a.xlsb", **replacements), sheet="other")


def test_repeated_cells_in_ods_count_towards_the_limit(tmp_path):
    many = f'<table:table-cell {FLOAT} table:number-columns-repeated="1000"/>'
    path = ods(
        tmp_path / "a.ods", f'<table:table-row table:number-rows-repeated="900000">{many}</table:table-row>', A=ROWS
    )
    with pytest.raises(InputError, match="too large"):
        files.read_valuations(path)
