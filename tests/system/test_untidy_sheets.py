"""Sample sheets as spreadsheets, Windows and people write them."""

import gzip
import itertools
from unicodedata import normalize

import pytest

from harness import phlin
from readers import assert_refused, read, write
from sample_sets import features

CLEAN = "path,y,split\ngrès/1.tif,1234.5,train\nb.tif,-0.125,test\n"
COLUMNS = {"path": ["grès/1.tif", "b.tif"], "y": [1234.5, -0.125], "split": ["train", "test"]}
EUROPEAN = CLEAN.replace(",", ";").replace("4.5", "4,5").replace("0.1", "0,1")
WIDE = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
VARIANTS = {
    **{encoding: CLEAN.encode(encoding) for encoding in WIDE},
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    **{f"declared {mark}": f"sep={mark}\n" + CLEAN.replace(",", mark) for mark in "§×\uff1b"},
    "title": 'Scans of 2" cores; first batch\n,,\nExported:,2024-01-01\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "spaces": CLEAN.replace(",", " ,\u00a0").replace("\n", " \n "),
    "quotes": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "letter case": CLEAN.replace("path,y,split", "PATH,Y,Split"),
    "full-width digits": CLEAN.replace("234.", "\uff12\uff13\uff14\uff0e"),
    "dashes as units": CLEAN.replace("split\n", "split\n,-,\n"),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "comments": "# " + CLEAN.replace("\nb", "\n# left out, for now\nb"),
    "joined sheets": CLEAN.replace("\nb", "\n\ufeffpath,y,split\nb"),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_clean_sheet(tmp_path, name):
    sheet = read("sheet", write(tmp_path / "a.csv", VARIANTS[name]))
    assert {key.lower(): cells for key, cells in sheet["columns"].items()} == COLUMNS
    assert ("Windows-1252" in sheet["note"]) == (name == "cp1252")


def test_quoted_cells_short_rows_and_line_numbers(tmp_path):
    text = 'title\n\n"y\n(m)",path,note\n1,"a, ""b"".tif","two\r\nlines"\n\n2,5" core.tif\n'
    sheet = read("sheet", write(tmp_path / "a.csv", text))
    paths = ['a, "b".tif', '5" core.tif']
    assert sheet["columns"] == {"y\n(m)": [1, 2], "path": paths, "note": ["two\nlines", ""]}
    assert sheet["lines"] == [5, 8]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_separator_outside_ascii_splits_no_other_character(tmp_path, encoding):
    # In UTF-8, § has its first byte in common with µ, and its last with ç.
    text = 'sep=§\nµm§path§note\n1§façade.tif§"§ 2§"\n2§b.tif§\n'
    sheet = read("sheet", write(tmp_path / "a.csv", text.encode(encoding)))
    assert sheet["columns"] == {"µm": [1, 2], "path": ["façade.tif", "b.tif"], "note": ["§ 2§", ""]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("path;y\na;1,234\n", 1.234),
        ("path;y\na;1.234\n", 1.234),
        ("path\ty\na\t1,234\nb\t0,5\n", 1.234),
        ("path\ty\tz\na\t1,234\t0,5\n", 1.234),
        ("path,y\na,1.234\n", 1.234),
        ('path,y\na,"1,234,567"\n', 1234567),
        ('path,y\na,"1,234"\n', "line 2, column 'y': '1,234' is ambiguous"),
        ("path\ty\na\t1,234\n", "ambiguous"),
        ("path;y\na;1,234\nb;0.5\n", "ambiguous"),
        ("path;y\na;1.234\nb;0,5\n", "ambiguous"),
        ("path;y\na;1.234\nb;2,345\n", "ambiguous"),
        ("path,y\na,NaN\n", "line 2, column 'y': 'NaN' is not a finite number"),
        ("path,y\na,1e999\n", "not a finite number"),
    ],
)
def test_numbers_are_read_only_where_they_are_sure(tmp_path, text, expected):
    cell = read("sheet", write(tmp_path / "a.csv", text))["columns"]["y"][0]
    assert expected in cell["error"] if isinstance(expected, str) else cell == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("file,y\na,1\n", "column named 'path'; it starts 'file,y'"),
        ("path,y\na,1,5\n", "line 2 has 3 cells, but the header names 2"),
        ("sep=§\npath§y\na§1§5\n", "a cell with the separator '§' in it needs quotes"),
        ("Path,C:\\data\n\npath,y,split\na,1,test\n", "lines 1 and 3 are both headers"),
        ("path,y\na,1\npath,z\nb,2\n", "lines 1 and 3 are both headers"),
        ("path,y,y\na,1,2\n", "columns 2 and 3 are both named 'y'"),
        ('path,y\n"a,1\nb,2\n', "line 2: a quote is opened"),
        ('path,y\n"a,1\n"b",2\n', "line 2: a quote is opened"),
        ("path\na\n砂岩.tif\n".encode("gbk"), "line 3: the encoding"),
        (b"path\n" + "шлиф".encode("cp1251"), "line 2: the encoding"),
        ("path\nさ.tif\n".encode("shift_jis"), "line 2: the encoding"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
        (gzip.compress(CLEAN.encode())[:-5], "cut off"),
        (b"PK\3\4 and so on", ".xlsx"),
        (CLEAN + "\0" * 9, "line 4: a NUL byte"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\0" not in value else "bytes",
)
def test_refusals_name_the_cause(tmp_path, content, words):
    assert_refused("sheet", write(tmp_path / "a.csv", content), words)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("path,y,z,note\na.png,1,2,砂岩\n".encode("gbk"), "line 2: the encoding"),
        ("file,y,z\na.png,1,2\n", "column named 'path'"),
        ("path,y,z\n,m,m\na.png,1,2\n", "a.png: cannot open"),
    ],
    ids=["code page", "no path", "units"],
)
def test_the_program_takes_no_faulty_sheet_for_points(tmp_path, content, words):
    sheet = write(tmp_path / "a.csv", content)
    assert words in phlin("features", "--samples", sheet, "-o", tmp_path / "out", status=1).stderr


@pytest.mark.parametrize(
    ("folder", "file", "sheet"), [*itertools.product(["NFC", "NFD"], repeat=3)]
)
def test_accents_match_in_either_form(tmp_path, folder, file, sheet):
    (tmp_path / normalize(folder, "grès")).mkdir()
    write(tmp_path / normalize(folder, "grès") / normalize(file, "été 한.txt"), "0 0\n1 0\n0 1\n")
    written = normalize(sheet, "grès\\été 한.txt")
    write(tmp_path / "s.csv", f"path,{normalize(sheet, 'densité')}\n{written},2.5\n")
    found = features(tmp_path / "s.csv", tmp_path / "out", "--target", normalize(file, "densité"))
    assert found["samples/id"][0].decode() == written
    assert list(found["target"]) == [2.5]


def test_the_name_as_written_wins_and_is_the_one_that_is_missed(tmp_path):
    composed, decomposed = (normalize(form, "é.txt") for form in ("NFC", "NFD"))
    sheet = write(tmp_path / "s.csv", f"path\n{composed}\n{decomposed}\n")
    errors = phlin("features", "--samples", sheet, "-o", tmp_path / "out", status=1).stderr
    assert all(f"{name}: cannot open" in errors for name in (composed, decomposed))
    write(tmp_path / composed, "0 0\n1 0\n")
    write(tmp_path / decomposed, "0 0\n1 0\n3 0\n")
    assert list(features(sheet, tmp_path / "out")["diagrams/degree_0/offsets"]) == [0, 2, 5]
