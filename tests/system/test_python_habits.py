"""What users of Pillow, ASE, pandas and scikit-learn give to the package."""

import pydoc
import shutil

import ase.build
import ase.io
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from sklearn.compose import make_column_transformer

import phlin

pytestmark = pytest.mark.filterwarnings("error::phlin.PhlinWarning")

GREYS = np.random.default_rng(0).integers(0, 256, (20, 24, 3), np.uint8)
POINTS = np.random.default_rng(1).random((20, 3))
QUICK = {"bins": 4, "lambda_count": 4, "stability": 2, "explain_samples": 1, "quiet": True}


def assert_same(ours, expected):
    assert len(expected[0]) > 0
    pd.testing.assert_frame_equal(ours.to_pandas(), expected.to_pandas(), check_exact=True)


def shuffled_palette(greys):
    order = np.random.default_rng(2).permutation(256).astype(np.uint8)
    image = Image.fromarray(np.argsort(order).astype(np.uint8)[greys])
    image.putpalette(np.repeat(order, 3).tobytes())
    return image


def test_a_pillow_image_keeps_its_colours_and_its_palette():
    expected = phlin.diagram(GREYS[..., 1])
    found = phlin.diagram(shuffled_palette(GREYS[..., 1]))
    assert_same(found, expected)
    assert found[1].top(1)[0].shape().size == expected[1].top(1)[0].shape().size > 0
    assert any(note.startswith("the image: ") for note in found.notes)
    assert_same(phlin.diagram(Image.fromarray(GREYS), channel=1), expected)
    assert phlin.diagram(Image.fromarray(GREYS).convert("CMYK")).degrees == (0, 1)


def test_one_frame_of_a_pillow_stack_is_not_taken_in_silence(tmp_path):
    first, *others = (Image.fromarray(GREYS[..., i]) for i in range(3))
    first.save(tmp_path / "stack.tif", save_all=True, append_images=others)
    with Image.open(tmp_path / "stack.tif") as stack:
        with pytest.warns(phlin.PhlinWarning, match="one of its 3 frames"):
            phlin.diagram(stack)
        assert_same(phlin.diagram(stack.copy()), phlin.diagram(GREYS[..., 0]))


def test_an_unused_cell_is_a_warning_at_the_users_line():
    slab = ase.build.fcc111("Cu", (2, 2, 2), vacuum=5)
    for source, settings in ((slab, {}), (POINTS, {"cell": [1, 1, 1]})):
        with pytest.warns(phlin.PhlinWarning, match="periodic=True") as caught:
            phlin.diagram(source, **settings)
        assert caught[0].filename == __file__
    assert_same(phlin.diagram(slab, periodic=slab.pbc), phlin.diagram(slab, periodic="x,y"))
    assert_same(phlin.diagram(slab, periodic=[False] * 3), phlin.diagram(slab, periodic=False))


def test_the_first_frame_of_a_trajectory_is_not_taken_in_silence(tmp_path):
    ase.io.write(tmp_path / "two.xyz", [ase.build.molecule("CO"), ase.build.molecule("H2O")])
    with pytest.warns(phlin.PhlinWarning, match="first of 2 frames; the key frame"):
        phlin.diagram(tmp_path / "two.xyz")
    assert len(phlin.diagram(tmp_path / "two.xyz", frame=0)[0]) == 2


def test_an_object_that_gives_a_masked_array_keeps_its_mask():
    class Variable:
        def __array__(self, dtype=None, copy=None):
            return np.ma.masked_less(GREYS[..., 0], 30)

    assert_same(phlin.diagram(Variable()), phlin.diagram(GREYS[..., 0], mask=GREYS[..., 0] >= 30))


def test_a_mask_neither_is_ignored_nor_turns_points_into_an_image():
    with pytest.raises(phlin.SettingsError, match="these are points"):
        phlin.diagram(ase.build.molecule("H2O"), mask=[True, True, False])
    masked = np.ma.masked_greater(POINTS, 0.9)
    with pytest.raises(phlin.SettingsError, match="these are points"):
        phlin.diagram(masked)
    assert phlin.diagram(masked, content="image").filtration == "sublevel"


def test_a_square_of_integer_points_is_not_an_image_in_silence():
    for corners in ([[0, 0], [6, 8]], np.array([[0, 0, 0], [6, 8, 0], [60, 0, 0]])):
        with pytest.warns(phlin.PhlinWarning, match="points"):
            phlin.diagram(corners)
        assert phlin.diagram(corners, content="points")[0].death.min() == 5


def test_values_may_come_from_pandas(tmp_path, monkeypatch):
    radii = POINTS[:, 0] / 10
    assert_same(phlin.diagram(POINTS, radii=pd.Series(radii)), phlin.diagram(POINTS, radii=radii))
    gas, sizes = ase.build.molecule("CO"), {"C": 0.1, "O": 0.3}
    assert_same(phlin.diagram(gas, radii=pd.Series(sizes)), phlin.diagram(gas, radii=sizes))
    assert_same(phlin.diagram(POINTS.astype(object)), phlin.diagram(POINTS))
    solid = GREYS[..., 0] > 99
    assert_same(phlin.diagram(solid, phase=False), phlin.diagram(solid, phase=0))
    monkeypatch.setenv("HOME", str(tmp_path))
    np.save(tmp_path / "é p.npy", POINTS)
    assert_same(phlin.diagram("~/é p.npy"), phlin.diagram(POINTS))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: phlin.diagram([ase.build.molecule("CO")] * 2), "a list of samples"),
        (lambda: phlin.diagram(["a.tif", "b.tif"]), "a list of samples"),
        (lambda: phlin.diagram(pd.DataFrame(POINTS), radii=POINTS[:, 0]), "a column radius"),
        (lambda: phlin.diagram([np.ma.masked_less(GREYS[..., 0], 9)] * 6), "lose its mask"),
        (lambda: phlin.diagram([shuffled_palette(GREYS[..., 0])] * 6), "colours or palettes"),
        (lambda: phlin.diagram(POINTS)[1].top(-1), "from 0"),
        (lambda: phlin.diagram(POINTS)[1][:, 0], "one axis"),
        (lambda: phlin.diagram(POINTS)[0].nearest(0, np.inf), "finite"),
        (lambda: phlin.PersistenceImage().fit([[(1, (0.0, 1.0))]]), "rows of birth and death"),
        (lambda: phlin.PersistenceImage().fit([POINTS[:, :2]]), "both sides of the diagonal"),
        (lambda: phlin.run([POINTS], target=[1.0]), "a column's name"),
        (lambda: phlin.run({"path": [POINTS]}, dry_run=True), "give a data frame"),
    ],
)
def test_a_habit_from_elsewhere_is_told_what_to_do(call, message):
    with pytest.raises((phlin.PhlinError, phlin.PhlinWarning, IndexError), match=message):
        call()


def test_images_take_a_generator_or_a_column():
    diagrams = [phlin.diagram(POINTS[:count]) for count in (10, 15, 20)]
    images = phlin.PersistenceImage(bins=4)
    expected = images.fit(diagrams).transform(diagrams)
    np.testing.assert_array_equal(images.fit_transform(iter(diagrams)), expected)
    table = pd.DataFrame({"diagram": diagrams}, index=[5, 6, 7])
    columns = make_column_transformer((images, ["diagram"])).set_output(transform="pandas")
    found = columns.fit_transform(table)
    np.testing.assert_array_equal(found, expected)
    assert found.index.tolist() == [5, 6, 7]


def test_help_lists_the_transformer():
    assert "class PersistenceImage" in pydoc.plain(pydoc.render_doc(phlin))


def test_a_moved_study_of_arrays_is_explained_and_predicts_images(tmp_path):
    scans = list(np.random.default_rng(3).integers(0, 256, (12, 20, 24), np.uint8))
    samples = pd.DataFrame({"path": scans, "k": [scan.std() for scan in scans]})
    mask = np.indices((20, 24)).sum(0) > 3
    first = phlin.run(
        samples, target="k", penalty="ridge", mask=mask, output=tmp_path / "a", **QUICK
    )
    regions = first.regions
    shutil.move(tmp_path / "a", tmp_path / "é b")
    shutil.rmtree(tmp_path / "é b" / "explain")
    moved = phlin.run(command="explain", output=tmp_path / "é b", explain_samples=1, quiet=True)
    pd.testing.assert_frame_equal(moved.regions, regions)
    table = moved.predict([scans[0], shuffled_palette(scans[0]), scans[1]], mask=mask, quiet=True)
    assert table.prediction["0"] == table.prediction["1"] != table.prediction["2"]
