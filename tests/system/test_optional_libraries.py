"""Builds that lack optional libraries: each refusal names its library, and all else works."""

import re
import shlex
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import tifffile
import zarr
from PIL import Image

from harness import column, phlin, read_table, run, write_sheet
from program import BUILD, ROOT, mpirun

pytestmark = pytest.mark.unsanitized("it links the objects of the release build")

LIBRARIES = re.findall(
    r"^optional_library\((\w+) (\w+) \"[^\"]+\" (\S+)",
    (ROOT / "config/cmake/Optional.cmake").read_text(),
    re.MULTILINE,
)
SETTINGS = r"CMAKE_(?:BUILD_TYPE|C_COMPILER|INSTALL_RPATH)|PHLIN_(?:WERROR|BLAS)|\w+_LIBRARY"
# Stands before the compiler, and copies each object that the libraries do not touch.
LAUNCHER = """#!/bin/sh
for word; do [ "$previous" = -o ] && object=$word; previous=$word; done
grep -qxF "$object" {reusable} && exec cp {build}/"$object" "$object"
exec "$@" -O0
"""
IMAGE = np.random.default_rng(1).integers(0, 255, (12, 12), np.uint8)


def build_without(folder, words):
    """Compiles only the files that include a header of those libraries, or the list of them."""
    if not (BUILD / "build.ninja").exists():
        pytest.skip("the build was not made by Ninja")
    headers = {header for word, _, header in LIBRARIES if word in words and header != '""'}
    for header in headers:
        (folder / header).write_text("#error this library is absent\n")
    reusable = []
    for entry in run("ninja", "-C", BUILD, "-t", "deps").stdout.strip().split("\n\n"):
        first, *included = entry.splitlines()
        if not {Path(path).name for path in included} & {*headers, "optional_libraries.h"}:
            reusable.append(first.partition(":")[0])
    (folder / "reusable").write_text("\n".join(reusable))
    launcher = folder / "launcher"
    places = {"reusable": folder / "reusable", "build": BUILD.resolve()}
    launcher.write_text(LAUNCHER.format(**{k: shlex.quote(str(v)) for k, v in places.items()}))
    launcher.chmod(0o755)

    cache = (BUILD / "CMakeCache.txt").read_text()
    options = re.findall(rf"^(?:{SETTINGS}):(?!INTERNAL)\w+=.*", cache, re.MULTILINE)
    options += [f"PHLIN_WITH_{word}=OFF" for word in words]
    options += [f"CMAKE_C_COMPILER_LAUNCHER={launcher}", f"CMAKE_C_FLAGS=-I{folder}"]
    run("cmake", "-S", ROOT, "-B", folder, "-G", "Ninja", *(f"-D{option}" for option in options))
    run("cmake", "--build", folder, "--target", "phlin_program")
    return folder / "phlin"


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    return build_without(tmp_path_factory.mktemp("bare"), [word for word, _, _ in LIBRARIES])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The flags for a ridge fit to images in NumPy files."""
    folder = tmp_path_factory.mktemp("study")
    generator = np.random.default_rng(2)
    rows = [{"path": f"{i}.npy", "y": i} for i in range(20)]
    for row in rows:
        np.save(folder / row["path"], generator.random((16, 16)) * (1 + row["y"]))
    sheet = write_sheet(folder / "samples.csv", rows)
    return ["--samples", sheet, "--target", "y", "--bins", 6, "--penalty", "ridge"]


def test_the_build_says_what_it_has(bare):
    lines = run(bare, "--build-info").stdout.splitlines()
    facts = dict(line.split(": ") for line in lines)
    assert len(LIBRARIES) == len(facts) - 3
    for _, title, _ in LIBRARIES:
        assert facts[title].startswith("no ")
        assert f"\n{title}: yes " in phlin("--build-info").stdout
    assert run(facts["mpirun"], "-n", 1, bare, "--version").stdout == f"phlin {facts['version']}\n"


@pytest.mark.parametrize(
    "kind, library", [("TIFF", "libtiff"), ("PNG", "libpng"), ("JPEG", "libjpeg")]
)
def test_an_image_names_its_library(bare, tmp_path, kind, library):
    Image.fromarray(IMAGE).save(tmp_path / "unnamed", kind)
    (tmp_path / "slices").mkdir()
    for z in range(3):
        Image.fromarray(IMAGE).save(tmp_path / "slices" / f"{z}.{kind.lower()}")
    for name in ("unnamed", "slices"):
        message = run(bare, "diagram", tmp_path / name, status=1).stderr
        assert name in message and f"built without {library}" in message


def test_lzf_names_its_library(bare, tmp_path):
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file.create_dataset("scan", data=np.tile(IMAGE, (9, 9)), compression="lzf")
    message = run(bare, "diagram", tmp_path / "scan.h5", status=1).stderr
    assert "scan.h5" in message and "built without liblzf" in message


@pytest.mark.parametrize(
    "codec, library", [("blosc", "libblosc"), ("zstd", "libzstd"), ("lz4", "liblz4")]
)
def test_a_zarr_codec_names_its_library(bare, tmp_path, codec, library):
    zarr.create_array(tmp_path / "scan", data=IMAGE, zarr_format=2, compressors={"id": codec})
    assert f"built without {library}" in run(bare, "diagram", tmp_path / "scan", status=1).stderr


def test_a_workbook_names_its_library(bare, tmp_path):
    openpyxl.Workbook().save(tmp_path / "a.xlsx")
    assert "built without libzip" in run(bare, "features", "a.xlsx", cwd=tmp_path, status=1).stderr


def test_sound_files_are_not_skipped_as_bad(bare, tmp_path):
    np.save(tmp_path / "a.npy", IMAGE)
    Image.fromarray(IMAGE).save(tmp_path / "b.png")
    sheet = write_sheet(tmp_path / "samples.csv", [{"path": "a.npy"}, {"path": "b.png"}])
    words = ["features", "--samples", sheet, "--skip-bad", "-o", tmp_path / "out"]
    assert "built without libpng" in run(bare, *words, status=1).stderr


def test_outputs_name_their_library(bare, tmp_path):
    np.save(tmp_path / "a.npy", IMAGE)
    result = run(bare, "shapes", "a.npy", "-o", "a.tif", cwd=tmp_path, status=1)
    assert "a.tif: phlin was built without libtiff" in result.stderr
    result = run(bare, "generate", "easy-images", "--count", 4, cwd=tmp_path, status=1)
    assert "built without libpng" in result.stderr
    assert not list(tmp_path.rglob("samples.csv"))


def test_a_study_lacks_only_its_label_images(bare, study, tmp_path):
    def files(name):
        paths = (path.relative_to(tmp_path / name) for path in (tmp_path / name).rglob("*"))
        return {path for path in paths if path.parts[0] != "journal"}

    phlin("run", *study, "-o", tmp_path / "full")
    assert "no labels.tif" in run(*mpirun(2), bare, "run", *study, "-o", tmp_path / "bare").stderr
    assert {path.name for path in files("full") - files("bare")} == {"labels.tif"}
    full, lacking = (read_table(tmp_path / name / "predictions.csv") for name in ("full", "bare"))
    np.testing.assert_allclose(column(lacking, "prediction"), column(full, "prediction"), 1e-8)

    phlin("run", *study, "-o", tmp_path / "bare")
    assert files("bare") == files("full")


def test_a_split_ridge_fit_names_scalapack(bare, study, tmp_path):
    words = [*mpirun(2), bare, "run", *study, "--ranks-per-fit", 2, "--fit-layout", "columns"]
    assert "built without ScaLAPACK" in run(*words, "-o", tmp_path / "ridge", status=1).stderr
    run(*words, "--penalty", "lasso", "-o", tmp_path / "lasso")


def test_tiff_without_expat_and_png_without_libdeflate(tmp_path):
    program = build_without(tmp_path, ["EXPAT", "DEFLATE"])
    Image.fromarray(IMAGE).save(tmp_path / "a.png")
    tifffile.imwrite(tmp_path / "a.tif", IMAGE)
    for path in (tmp_path / "a.png", tmp_path / "a.tif"):
        assert run(program, "diagram", path).stdout == phlin("diagram", path).stdout
    tifffile.imwrite(tmp_path / "a.ome.tif", np.stack([IMAGE] * 2), metadata={"axes": "CYX"})
    assert "built without Expat" in run(program, "diagram", tmp_path / "a.ome.tif", status=1).stderr
