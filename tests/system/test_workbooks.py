"""Sample sheets in Excel workbooks, against openpyxl, and rows of units and totals in any sheet."""

import csv
import datetime as dt
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from harness import datasets, phlin, public_data, read_table
from readers import assert_refused, dump, read
from sample_sets import assert_same_bits, features, image_set


def book(rows, **others):
    """The rows are the last worksheet, Cores."""
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, content in (others | {"Cores": rows}).items():
        worksheet = made.create_sheet(name)
        for row in content:
            worksheet.append(row)
    return made


def save(path, made):
    (book(made) if isinstance(made, list) else made).save(path)
    return path


def rewrite(path, change):
    """`change` takes each part's name and text, and gives the new text."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in parts.items():
            is_xml = name.endswith((".xml", ".rels"))
            archive.writestr(name, change(name, data.decode()) if is_xml else data)
    return path


def with_cells(path, *cells):
    """A column y whose cells are these pieces of XML."""
    save(path, [["path", "y"]])
    path_cell = '<c t="inlineStr"><is><t>a.tif</t></is></c>'
    rows = "".join(f"<row>{path_cell}{cell}</row>" for cell in cells)
    return rewrite(path, lambda _, text: text.replace("</sheetData>", rows + "</sheetData>"))


def as_phlin_shows(value):
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, dt.timedelta):
        minutes = int(value.total_seconds()) // 60
        return f"{minutes // 60:02}:{minutes % 60:02}:{value.seconds % 60:02}"
    if isinstance(value, dt.datetime):
        return re.sub(r" 00:00:00$|(?<=\.\d{3})000$", "", str(value))
    if isinstance(value, int | float):
        return value
    text = "" if value is None else str(value).strip()
    return float(text) if re.fullmatch(r"[\d.]+", text) else text


def assert_agrees(path, header_row=1):
    worksheet = openpyxl.load_workbook(path, data_only=True).worksheets[0]
    names, *rows = worksheet.iter_rows(min_row=header_row, values_only=True)
    rows = [row for row in rows if any(cell is not None for cell in row)]
    expected = {
        name: [as_phlin_shows(row[i]) for row in rows] for i, name in enumerate(names) if name
    }
    found = read("sheet", path)["columns"]
    assert rows and {name: cells for name, cells in found.items() if name} == expected


def strict(_, text):
    for old, new in (
        ("spreadsheetml/2006/main", "spreadsheetml/main"),
        ("officeDocument/2006/relationships", "officeDocument/relationships"),
    ):
        text = text.replace(f"schemas.openxmlformats.org/{old}", f"purl.oclc.org/ooxml/{new}")
    return text


def prefixed(name, text):
    if not name.startswith("xl/") or "theme" in name or "rels" in name:
        return text
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace('xmlns="', 'xmlns:x="')


REWRITES = {
    "strict": strict,
    "prefixes": prefixed,
    "indented": lambda _, text: re.sub(r">(?=<(?!/[tv]>))", ">\n  ", text),
    "relative targets": lambda _, text: text.replace('Target="/xl/', 'Target="'),
    "utf-16": lambda _, text: re.sub(r"<\?xml.*?>\s*", "", text).encode("utf-16"),
}


def every_type():
    generator = np.random.default_rng(0)
    rich = CellRichText("gr", TextBlock(InlineFont(b=True), "è"), "s <&> 砂岩")
    others = [rich, True, False, "#N/A", "#DIV/0!", None, " a\nb ", "t_x0010_y0020.tif", 7]
    dates = [dt.date(2024, 2, 29), dt.datetime(1999, 12, 31, 23, 59, 58, 250000), dt.time(8, 30)]
    dates += [dt.date(1904, 3, 1), dt.timedelta(hours=30, seconds=5), dt.date(9999, 12, 31)]
    rows = [["Cores of 2024"], [], [None, "path", "y", None, "other", "date"]]
    for i in range(36):
        number = generator.normal() * 10.0 ** generator.integers(-30, 30) if i % 3 else 1.234
        rows += [[None, f"{i}.tif", number, None, others[i % 9], dates[i % 6]], []]
    made = book(rows)
    made.active.merge_cells("A1:F1")
    for row, code in enumerate(["0.0%", '0.00 "days"', "[Red]0.0E+00", r"0\ \m\D", "General"]):
        made.active.cell(4 + 2 * row, 3).number_format = code
    return made


@pytest.mark.parametrize("variant", ["plain", "1904", "iso dates"])
def test_every_type_agrees_with_openpyxl(tmp_path, variant):
    made = every_type()
    made.iso_dates = variant == "iso dates"
    made.epoch = CALENDAR_MAC_1904 if variant == "1904" else made.epoch
    if made.iso_dates:
        made.active["F6"] = made.active["F18"] = made.active["F30"] = None
        made.active["F42"] = made.active["F54"] = made.active["F66"] = None
    assert_agrees(save(tmp_path / "a.xlsx", made), header_row=3)


@pytest.mark.parametrize("name", REWRITES)
def test_other_spellings_of_the_xml(tmp_path, name):
    path = save(tmp_path / "a.xlsm", every_type())
    expected = read("sheet", path)
    assert read("sheet", rewrite(path, REWRITES[name])) == expected


@pytest.mark.parametrize(
    ("name", "title", "header_row"),
    [("clippy", "name", 1), ("deaths", "Name", 5), ("type-me", "maybe boolean?", 1)],
)
def test_workbooks_from_excel(tmp_path, name, title, header_row):
    path = tmp_path / "a.xlsx"
    path.write_bytes(public_data(f"formats/xlsx/{name}.xlsx").read_bytes())
    assert_refused("sheet", path, "none of the worksheets")
    rewrite(path, lambda _, text: text.replace(f"<t>{title}</t>", "<t>path</t>"))
    assert_agrees(path, header_row)


def test_cells_as_other_programs_write_them(tmp_path):
    cells = {
        "<c><v>0.10000000000000001</v></c>": 0.1,
        "<c><f>1+1</f><v>2</v></c>": 2,
        '<c><f t="shared" si="0"/><v>0</v></c>': 0,
        '<c t="str"><f>""</f><v></v></c>': "",
        '<c t="str"><f>A1</f><v>a_x005F_x000D_b_x000D_</v></c>': "a_x000D_b",
        '<c t="inlineStr"><is><r><t>砂</t></r><r><t>a</t></r><rPh><t>b</t></rPh></is></c>': "砂a",
        '<c r="XFD8"><v>5</v></c>': "",
    }
    found = read("sheet", with_cells(tmp_path / "a.xlsx", *cells))
    assert found["columns"]["y"] == list(cells.values())


def test_stored_numbers_are_never_ambiguous(tmp_path):
    path = save(tmp_path / "a.xlsx", [["path", "y"], ["a", 1.234], ["b", "0,5"], ["c", "2,345"]])
    assert read("sheet", path)["columns"]["y"] == [1.234, 0.5, 2.345]
    save(path, [["path", "y"], ["a", 1.234], ["b", "2,345"]])
    error = read("sheet", path)["columns"]["y"][1]["error"]
    assert "worksheet 'Cores', cell B3" in error and "ambiguous" in error


def test_merged_labels_and_hidden_rows(tmp_path):
    made = book([["path", "split", "y"], *([name, "test", 1] for name in "abcd")])
    made.active.merge_cells("B2:B4")
    made.active.merge_cells("B5:C5")
    made.active.row_dimensions[3].hidden = True
    sheet = read("sheet", save(tmp_path / "a.xlsx", made))
    assert sheet["columns"] == {"path": list("abcd"), "split": ["test"] * 4, "y": [1, 1, 1, ""]}
    assert "B2:B4" in sheet["note"] and "(1, from row 3" in sheet["warning"]


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("<c><f>1+1</f><v/></c>", "worksheet 'Cores': cell B2 holds a formula without its value"),
        ("<c><f>1+1</f><v>0</v></c>", "cell B2 holds a formula"),
        ('<c t="s"><v>99</v></c>', "cell B2 cannot hold '99'"),
        ("<c><v>many</v></c>", "cell B2 cannot hold 'many'"),
        ('<c r="XFE2"/>', "outside the worksheet"),
        ('</row><row r="1">', "out of order"),
        ("<c>", "is no XML"),
        ("<a>" * 70, "nested more than"),
        (f"<c><v>{' ' * 4100000}</v></c>", "more than 4 MB"),
    ],
    ids=range(9),
)
def test_faulty_cells_are_named(tmp_path, cell, words):
    assert_refused("sheet", with_cells(tmp_path / "a.xlsx", cell), words)


def test_bombs_are_refused(tmp_path):
    path = save(tmp_path / "a.xlsx", [["path", "y"], ["a", "x" * 30000], *[["a"]] * 9000])
    merge = '</sheetData><mergeCells><mergeCell ref="B2:B9000"/></mergeCells>'
    rewrite(path, lambda _, text: text.replace("</sheetData>", merge))
    assert_refused("sheet", path, "unpacks to more than the limit")
    doctype = '<!DOCTYPE a [<!ENTITY a "b">]><worksheet'
    assert_refused("sheet", rewrite(path, lambda _, t: t.replace("<worksheet", doctype)), "DOCTYPE")


def test_a_damaged_byte_never_changes_a_value(tmp_path):
    whole = save(tmp_path / "a.xlsx", every_type())
    data, paths = whole.read_bytes(), []
    for offset in range(4, len(data), 61):
        paths.append(tmp_path / f"{offset}.xlsx")
        paths[-1].write_bytes(data[:offset] + bytes([data[offset] ^ 4]) + data[offset + 1 :])
    expected = read("sheet", whole)
    assert all("error" in found or found == expected for found in dump("sheet", *paths))


OLE = b"\xd0\xcf\x11\xe0" + bytes(1148)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.xls", OLE, "pandas.read_excel"),
        ("a.xlsx", OLE, "pandas.read_excel"),
        ("a.xlsx", OLE + "EncryptedPackage".encode("utf-16-le"), "msoffcrypto"),
        ("a.ods", b"PK\3\4mimetypeapplication/vnd.oasis.opendocument.spreadsheet", "read_excel"),
    ],
    ids=["xls", "renamed", "encrypted", "ods"],
)
def test_other_workbooks_get_a_line_of_python(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in phlin("features", name, cwd=tmp_path, status=1).stderr


def test_the_line_of_python_quotes_the_name(tmp_path):
    (tmp_path / "it's.xlsx").write_bytes(OLE)
    log = phlin("features", "--samples", "it's.xlsx", cwd=tmp_path, status=1).stderr
    assert r"it\'s.xlsx').to_csv" in log


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    rows = [[row["path"], round(float(row["y"]), 9)] for row in read_table(image_set(folder))]
    return folder, [["path", "y"], *rows]


def save_any(path, rows):
    if path.suffix == ".xlsx":
        return save(path, rows)
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def test_a_study_chooses_its_worksheet(study, tmp_path):
    folder, rows = study
    legend = [["column", "meaning"], ["path", "the scan"], ["y", "permeability"]]
    path = save(folder / "a.xlsx", book(rows[:4], Legend=legend, Empty=[], All=rows))
    expected = features(save_any(folder / "a.csv", rows), tmp_path / "csv", "--target", "y")
    out = tmp_path / "out"
    log = phlin("run", path, "--target", "y", "--lambda", 0.1, "-o", out, ranks=2).stderr
    assert "only the worksheet 'All' is read, and not 'Cores'" in log
    assert_same_bits(datasets(out / "features.h5"), expected)
    assert len(phlin("predict", out, path, "--worksheet", "cores").stdout.splitlines()) == 4
    assert "only 'Legend'" in phlin("predict", out, path, "--worksheet", "x", status=2).stderr

    phlin("fit", path, "--worksheet", "All", "--target", "y", "--lambda", 0.1, "-o", out)
    new = save(folder / "new.xlsx", book(rows[:3], Legend=legend))
    predicted = phlin("predict", out, new)
    assert len(predicted.stdout.splitlines()) == 3 and "worksheet 'Cores'" in predicted.stderr


def test_a_study_names_the_cell(study, tmp_path):
    folder, rows = study
    path = save(folder / "bad.xlsx", [*rows, ["s0.npy", "#DIV/0!"]])
    log = phlin("features", path, "--target", "y", "-o", tmp_path, status=1).stderr
    assert "bad.xlsx: worksheet 'Cores', cell B14, column 'y'" in log


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_rows_of_units_and_totals_are_no_samples(study, tmp_path, extension):
    folder, (header, *rows) = study
    doses = [[f"n{i}", *row, f"{5 * (i % 3 + 1)} mg"] for i, row in enumerate(rows)]
    header = ["id", *header, "dose"]
    flags = ["--target", "y", "--covariates", "dose"]
    expected = features(save_any(folder / "clean.csv", [header, *doses]), tmp_path / "a", *flags)
    below = [["Total", None, "=SUM(C3:C14)"], [None, "Mean:", 1.5, "n/a"], ["SD", 12, 0.5]]
    path = save_any(folder / f"b.{extension}", [header, [None, "-", "[mD]", "mg"], *doses, *below])
    log = phlin("features", path, *flags, "-o", tmp_path / "b").stderr
    assert re.findall(r"(\d+) holds", log) == ["2", "15", "16", "17"]
    assert_same_bits(datasets(tmp_path / "b/features.h5"), expected)

    save_any(path, [header, *doses, ["all cores", None, 20, "various"]])
    assert "the path is empty" in phlin("features", path, "-o", tmp_path / "c", status=1).stderr
    assert read("sheet", path)["styles"]["dose"]["unit"] == "mg"


def test_a_file_may_be_named_like_a_total(tmp_path):
    (tmp_path / "mean").mkdir()
    path = save_any(tmp_path / "a.csv", [["id", "path"], ["total", "a.tif"], ["", "mean"]])
    assert read("sheet", path)["columns"]["path"] == ["a.tif", "mean"]


def test_a_missing_file_is_not_taken_for_a_unit(tmp_path):
    path = save_any(tmp_path / "a.csv", [["path", "kind"], ["m2.xyz", "A"], ["m3.xyz", "B"]])
    assert read("sheet", path)["lines"] == [2, 3]


def test_an_error_among_labels_gets_a_warning(study, tmp_path):
    folder, (header, *rows) = study
    labels = [[row[0], ["a", "b", "#REF!"][i % 3]] for i, row in enumerate(rows)]
    path = save(folder / "labels.xlsx", [header, *labels])
    log = phlin("features", path, "--target", "y", "-q", "-o", tmp_path).stderr
    assert "error #REF! is taken as a label" in log


def test_a_total_among_points_gets_a_warning(tmp_path):
    rows = [["id", "x", "y"], *([i, i / 7, i * i / 9] for i in range(9)), ["Total", 5.1, 22.7]]
    log = phlin("diagram", save_any(tmp_path / "a.csv", rows)).stderr
    assert "line 11, 'Total', is read as a point" in log
