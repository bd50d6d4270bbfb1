"""A result folder: its scores, tables, report and model."""

from __future__ import annotations

import html
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from phlin import child, files, plots, tables
from phlin.errors import InputError, SettingsError, warn

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_FORMAT_VERSION = 1
# The report's links lead to files beside it, which a notebook's page cannot reach.
_NO_LINKS = "<style>a[href] { pointer-events: none; color: inherit; text-decoration: none }</style>"


def load(folder: str | os.PathLike[str] = "results") -> Result:
    """Opens the result folder of a finished `run`, `fit` or `features`."""
    return Result(folder)


class Result:
    """A result folder. Its tables are read when they are first used.

    `summary` is the folder's summary.json, and is empty if the folder has only features.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self.summary: dict[str, Any] = {}
        self._attributes = {
            name: _attributes(self.folder / name)
            for name in ("features.h5", "model.h5")
            if os.path.exists(self.folder / name)
        }
        model, features = self._attributes.get("model.h5"), self._attributes.get("features.h5")
        if model is not None and (self.folder / "summary.json").exists():
            self.summary = _read_json(self.folder / "summary.json")
        self._check_finished()
        if (
            model is not None
            and features is not None
            and "features" not in self.summary["settings"]
            and model.get("features_digest") != features.get("digest")
        ):
            warn(
                f"{self.folder}: the features are newer than the model, so its scores and tables "
                "are those of an earlier run; run the study again to fit them"
            )

    @cached_property
    def features(self) -> pd.DataFrame:
        """Samples × cells, by id. A large matrix stays on the disk, and is read-only."""
        given = self.summary.get("settings", {}).get("features")
        with _open(Path(given)) if given else self._open("features.h5") as file:
            return tables.read_features(file)

    @cached_property
    def weights(self) -> pd.DataFrame:
        """The model's weights in the columns of `features`. Each class or component is a row."""
        import pandas as pd

        with self._open("model.h5") as file:
            weights = np.atleast_2d(file["coefficients"][()])
            columns = tables.cell_labels(tables.blocks(file))
            # With two classes, the one row favours the last.
            names = tables.texts(file, "classes")[-len(weights) :] or [""]
        if "components" in self.summary:
            names = [f"component_{i + 1}" for i in range(len(weights))]
        return pd.DataFrame(weights, pd.Index(names, name="class"), columns)

    @cached_property
    def regions(self) -> pd.DataFrame:
        """The regions of the learned diagram, with the firm findings first."""
        return self._table("explain/regions.csv", 'phlin.run(command="explain") writes it')

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """Every sample's prediction by the final model, by id."""
        return self._table("predictions.csv", "pca and nmf have components").set_index("id")

    @cached_property
    def out_of_fold(self) -> pd.DataFrame:
        """Each training sample's prediction by the fit that held it out, by id."""
        return self._table("out_of_fold.csv", "pca and nmf have components").set_index("id")

    @cached_property
    def components(self) -> pd.DataFrame:
        """Every sample's scores under `pca` or `nmf`, by id."""
        return self._table("components.csv", "only pca and nmf have it").set_index("id")

    def predict(self, inputs: object, **settings: Any) -> pd.DataFrame:
        """Applies the model as `phlin predict` does, and returns its table in the inputs' order.

        `inputs` is a list of paths, arrays, ASE atoms and data frames, or one of these. The id of
        an array or of atoms is its place in the list. Settings may change how samples are read.
        """
        with self._open("model.h5") as file:
            classes = tables.texts(file, "classes")
        if settings.get("dry_run"):
            raise SettingsError("dry_run makes no table; give it to the command phlin predict")
        # Ranks on other nodes may not see this node's temporary folder.
        parent = os.getcwd() if settings.get("ranks") not in (None, 1) else None
        with tempfile.TemporaryDirectory(prefix="phlin-", dir=parent) as name:
            scratch = files.Folder(Path(name))
            operands = files.write_operands(inputs, scratch, self.summary["settings"] | settings)
            if not operands:
                raise InputError("there is nothing to predict: the list of inputs is empty")
            given = files.write_settings(settings, scratch)
            table = Path(given.get("output") or Path(name, "predictions.csv"))
            given["output"] = table
            model = str(self.folder / "model.h5")
            child.call(
                "predict", given, [model, *operands], bool(given.get("quiet")), scratch.reword
            )
            return tables.read_csv(table, classes, ()).set_index("id")

    def plot(
        self,
        degree: int | None = None,
        *,
        view: str | None = None,
        species: str | None = None,
        of: object = None,
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """Draws the learned diagram of one image, with the letters of its firm findings.

        `of` is a class or a component's number. Among the images that fit the arguments, it takes
        that of the first region, or else that of the largest weight.
        """
        with self._open("model.h5") as file:
            blocks = tables.blocks(file)
        names = self.weights.index.tolist()
        candidates = {
            (name, block.view, block.degree, block.species): (block, row[block.cells])
            for name, row in zip(names, self.weights.to_numpy(), strict=True)
            if of is None or name in (str(of), f"component_{of}")
            for block in blocks
            if degree in (None, block.degree)
            and view in (None, block.view)
            and species in (None, block.species)
        }
        if not candidates:
            images = "; ".join(map(str, blocks)) or "none"
            outputs = f", of {', '.join(names)}" if any(names) else ""
            raise SettingsError(f"the model has no such learned diagram; it has {images}{outputs}")
        has_regions = (self.folder / "explain/regions.csv").exists()
        regions = [
            ((row["class"], row.get("view", ""), row["degree"], row.get("species", "")), row)
            for row in (self.regions.to_dict("records") if has_regions else [])
        ]
        largest = max(candidates, key=lambda key: np.abs(candidates[key][1]).max())
        chosen = next((key for key, _ in regions if key in candidates), largest)
        block, weights = candidates[chosen]
        return plots.plot_weights(
            weights.reshape(block.deaths, block.births),
            block.birth_range,
            block.death_range,
            title=": ".join(filter(None, [chosen[0], str(block)])),
            labels={
                row["region"]: (row["peak_birth"], row["peak_death"])
                for key, row in regions
                if key == chosen and row.get("status") == "firm" and row["cells"] > 0
            },
            ax=ax,
            **options,
        )

    def __repr__(self) -> str:
        return "\n".join([*_describe(self.summary), f"folder: {self.folder}"])

    def _repr_html_(self) -> str | None:
        """The page holds the whole report, since the browser may not reach the kernel's files."""
        try:
            self._check_current("model.h5")
            report = (self.folder / "report.html").read_text("utf-8", "replace")
        except (InputError, OSError):
            return None
        return (
            f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
            '<iframe title="phlin report" sandbox="allow-scripts allow-downloads" '
            'style="width: 100%; height: 720px; border: 1px solid #ccc; resize: vertical" '
            f'srcdoc="{html.escape(report + _NO_LINKS)}"></iframe>'
        )

    def _check_finished(self) -> None:
        """A run writes summary.json after its model, and settings.json after its last stage."""
        model = self._attributes.get("model.h5")
        if model is not None:
            if "settings" in self.summary and self.summary.get("model_digest") == model.get(
                "digest"
            ):
                return
        elif self._attributes and (self.folder / "settings.json").exists():
            return
        if not self.folder.is_dir():
            fault = "this is a file, not a folder" if self.folder.exists() else "no such folder"
        elif self._attributes or (self.folder / "journal").is_dir():
            fault = "its run has not finished; if that has stopped, the same call resumes it"
        else:
            fault = "this is no result folder of phlin, as it has neither model.h5 nor features.h5"
        raise InputError(f"{self.folder}: {fault}")

    def _check_current(self, name: str) -> None:
        if name not in self._attributes:
            raise InputError(f"{self.folder} has no {name}; phlin.run makes it")
        if _attributes(self.folder / name).get("digest") != self._attributes[name].get("digest"):
            raise InputError(
                f"{self.folder}: a later run has replaced this result; give each study its own "
                "output, or see the new result with phlin.load"
            )

    @contextmanager
    def _open(self, name: str) -> Iterator[Any]:
        self._check_current(name)
        with _open(self.folder / name) as file:
            yield file

    def _table(self, name: str, remedy: str) -> pd.DataFrame:
        with self._open("model.h5") as file:
            classes, ids = tables.texts(file, "classes"), tables.texts(file, "samples/id")
        if not (self.folder / name).exists():
            raise InputError(f"{self.folder} has no {name}; {remedy}")
        return tables.read_csv(self.folder / name, classes, ids)


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    import h5py

    try:
        try:
            file = h5py.File(path)
        except OSError:
            # Some file systems have no locks. Always doing without would fail while the user has
            # the file open, since HDF5 wants one choice in a process.
            file = h5py.File(path, locking=False)
        with file:
            yield file
    except (OSError, KeyError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from error


def _attributes(path: Path) -> dict[str, Any]:
    with _open(path) as file:
        attributes = dict(file.attrs)
    if "format_version" not in attributes:
        raise InputError(f"{path}: phlin has not written this file")
    if attributes["format_version"] > _FORMAT_VERSION:
        raise InputError(f"{path}: a newer version of phlin wrote it; upgrade to read it")
    return attributes


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text("utf-8", "replace")))
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from error


def _describe(summary: dict[str, Any]) -> Iterator[str]:
    if not summary:
        yield "features only, without a model"
        return
    if "components" in summary:
        yield (
            f"{summary['model']}: {summary['components']} components of {summary['samples']} "
            f"samples explain {summary['explained_share']:.1%}"
        )
    else:
        if "verdict" in summary:
            yield f"verdict: {summary['verdict']}: {summary['verdict_reason']}"
        else:
            yield f"verdict: none, as version {summary['version']} gave none; run the study again"
        yield f"{summary['model']} {summary['penalty']} on {summary['samples']} samples"
        for kind, score, baseline in (
            ("cross-validated", summary["cv_score"], summary["baseline_cv_score"]),
            ("test", summary["test_score"], summary["baseline_score"]),
        ):
            if score is not None:
                beside = "" if baseline is None else f" (baseline {baseline:.4g})"
                yield f"{kind} {summary['metric']} {score:.4g}{beside}"
    if summary["failed"]:
        yield f"samples that were left out: {summary['failed']}"
    if not summary["converged"]:
        yield "the fit has not converged"
