"""Tables of points as spreadsheets, scripts and people write them."""

import gzip

import pytest

from readers import assert_refused, assert_same, dump, read_frame, write

POINTS = [[0.5, -1, 2], [1000.25, 4, 5], [6, 7, 0.008]]
CLEAN = "0.5,-1,2\n1000.25,4,5\n6,7,8e-3\n"
LINES = CLEAN.splitlines()


def each_line(template):
    return "".join(template.format(i=i, line=line) + "\n" for i, line in enumerate(LINES))


VARIANTS = {
    "utf-16": ("x,y,z\n" + CLEAN).replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "code page": ("x (µm),y (µm),z (µm)\n" + CLEAN).encode("cp1252"),
    "foreign title": ("砂岩\n" + CLEAN).encode("gbk"),
    "gzip": gzip.compress(CLEAN.encode()),
    "cr": CLEAN.replace("\n", "\r"),
    "aligned": each_line("   {line} \r").replace(",", " \t  "),
    "comma and space": CLEAN.replace(",", ", "),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1000", "1.000"),
    "decimal commas and blanks": CLEAN.replace(",", " ").replace(".", ","),
    "quotes": each_line('"{line}"').replace(",", '","'),
    "fortran": CLEAN.replace("e", "D"),
    "empty rows and columns": ",,,,\n" + each_line(",{line},\n,,,,\n"),
    "comments": "# 1 2 3\n% note\n" + each_line("{line} # point {i}"),
    "title": "Run 3\nExported:,2024-01-01\n\n" + CLEAN,
    "title like a row": ("Sample,at,300\n\n" + CLEAN).replace(",", " "),
    "title and header": "sep=,\nSample,7,2024\nX,Y,Z\nnm,nm,nm\n" + CLEAN,
    "other names": "a,b,c\n" + CLEAN,
    "named among others": "id,area,X [nm],Y [nm],Z [nm],note\n" + each_line("{i},9,{line},a b"),
    "decorated names": "frame,pos_x,pos_y,pos_z\n" + each_line("1,{line}"),
    "commented header": ("# n,x,y,z\n" + each_line("{i},{line}")).replace(",", " "),
    "reversed": "z,y,x\n" + "\n".join(",".join(line.split(",")[::-1]) for line in LINES),
    "pandas": ",0,1,2\n" + each_line("{i},{line}"),
    "pandas with names": ",a,b,c\n" + each_line("{i},{line}"),
    "R": ('"V1","V2","V3"\n' + each_line('"{i}",{line}')).replace(",", " "),
    "labels": each_line("point{i},{line}"),
    "tabs with spaces in names": ("x (nm),y (nm),z (nm)\n" + CLEAN).replace(",", "\t"),
    "tabs with spaces in cells": ("x,y,z,note\n" + each_line("{line},a b")).replace(",", "\t"),
    "tabs with numbered labels": ("n,x,y,z\n" + each_line("grain {i},{line}")).replace(",", "\t"),
    "a column that is mostly empty": "x,y,z,note\n" + CLEAN.replace(",5", ",5,odd"),
    "code fence": f"```\n{CLEAN}```",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_clean_points(tmp_path, name):
    assert_same(read_frame(write(tmp_path / "a.txt", VARIANTS[name]))["points"], POINTS)


def test_species_and_radii(tmp_path):
    for text in (each_line("Si,{line},{i}"), "r,Element,x,y,z\n" + each_line("{i},Si,{line}")):
        frame = read_frame(write(tmp_path / "a.csv", text), radii=1)
        assert_same(frame["points"], POINTS)
        assert (frame["species"], frame["radii"]) == (["Si"] * 3, [0, 1, 2])
    assert_refused("points", write(tmp_path / "a.csv", "x,y,z\n" + CLEAN), "radii", radii=1)


@pytest.mark.parametrize("text", ["1,2", "1 2\n", "x;y\n1;2", "Sample id\n1 2", "1.0, 2.0,\n"])
def test_one_point(tmp_path, text):
    assert_same(read_frame(write(tmp_path / "a.txt", text))["points"], [[1, 2]])


@pytest.mark.parametrize("header", ["", "a,b,c\n", "x,y,z\n"])
@pytest.mark.parametrize("row", [0, 1, 3])
def test_no_faulty_row_is_dropped(tmp_path, row, header):
    rows = ["1,n/a,3", "#N/A,2,3", "1,2,", "1,,3", "1,2,3,4", "1,NaN,3", "1,2,inf", "1 2,3,4"]
    texts = [header + "\n".join([*LINES[:row], faulty, *LINES[row:]]) for faulty in rows]
    paths = [write(tmp_path / f"{number}.csv", text) for number, text in enumerate(texts)]
    for result in dump("points", *paths):
        assert f"line {row + 1 + bool(header)}" in result["frames"][0]["error"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,234\t5\n6\t7\n", "line 1: '1,234' is ambiguous"),
        ("0,5;1\n1.234;2\n", "line 2: '1.234' is ambiguous"),
        ("x,y\n1,2\n3,4\nTotal,6\n", "line 4, column 1: 'Total' is not a number"),
        ("x,y\n1,5,2,5\n", "line 1: the header names fewer columns"),
        ("x,y,z\n1,2\n", "line 2, column 3"),
        ("path,a,b\n,m,m\nscan,1,2\n", "sample sheet"),
        ("file,a,b\nscan.TIF,1,2\n", "sample sheet"),
        ("x,y\n", "no rows of numbers"),
        ("\n\n", "empty"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, words):
    assert_refused("points", write(tmp_path / "a.txt", text), words)
