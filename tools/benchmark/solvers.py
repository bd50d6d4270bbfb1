"""The whole `phlin fit` command on the paper's studies, beside glmnet, scikit-learn and celer.

Everyone gets one thread, the same training samples and the same 5 folds. phlin runs with its
defaults on features that are up to date, so its time includes starting, reading, the refits for
stability, the baselines and writing. A peer's time is that of its one call, on a matrix in memory.
glmnet chooses its own path, and the time of its whole R script is given too. The other peers take
phlin's values of λ.
Cases: lasso, ridge, logistic-lasso and logistic-ridge, and by name only, celer.
"""

import json
import multiprocessing
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from sklearn.linear_model import LogisticRegressionCV, Ridge, RidgeCV
from sklearn.model_selection import PredefinedSplit
from threadpoolctl import threadpool_limits

from benchmark.answers import Array
from benchmark.measure import best_time, chosen_cases, report, run_process
from phlin.learn import Learner
from program import PROGRAM

FOLDS = 5
REPEATS = 3
PROBLEMS = {
    "lasso": ("linear", 1.0),
    "ridge": ("linear", 0.0),
    "logistic-lasso": ("logistic", 1.0),
    "logistic-ridge": ("logistic", 0.0),
}


@dataclass(frozen=True)
class Problem:
    model: str
    l1_ratio: float
    features: Array
    targets: Array
    folds: Array
    lambdas: Array

    def splits(self) -> list[tuple[Array, Array]]:
        """Training and held-out rows of each fold, and then of the fit to all rows."""
        rows = np.arange(len(self.folds))
        return [(rows[self.folds != fold], rows[self.folds == fold]) for fold in range(FOLDS + 1)]

    def objectives(self, fits: Array, lambdas: Array) -> Array:
        """For fits to all rows, each given as the intercept and then the coefficients."""
        slopes = fits[:, 1:]
        decisions = fits[:, :1] + slopes @ self.features.T
        if self.model == "linear":
            losses = (self.targets - decisions) ** 2 / 2
        else:
            losses = np.logaddexp(0, (1 - 2 * self.targets) * decisions)
        penalties = abs(slopes).sum(1) if self.l1_ratio else (slopes**2).sum(1) / 2
        return np.asarray(losses.mean(1) + lambdas * penalties)


@dataclass(frozen=True)
class Outcome:
    seconds: float
    lambdas: Array  # of the fits below
    fits: Array
    script_seconds: float | None = None


def paper_study(scratch: Path, model: str) -> Path:
    """Its folder, with the features made."""
    kind, count = ("regression-images", 500) if model == "linear" else ("hard-images", 400)
    folder = scratch / kind
    if not folder.exists():
        run_process([PROGRAM, "generate", kind, "-o", folder, "--count", str(count)])
        run_process([PROGRAM, "features", folder / "study.yaml", "-o", folder / "features"])
    return folder


def run_phlin(study: Path, model: str, l1_ratio: float) -> tuple[float, float, Problem]:
    """The shortest time, the final model's gap, and the problem that it solved."""
    results = study / "results"
    flags = ["--model", model, "--penalty", "lasso" if l1_ratio else "ridge"]
    times = []
    for _ in range(REPEATS):
        shutil.rmtree(results, ignore_errors=True)
        shutil.copytree(study / "features", results)
        os.sync()  # or phlin's own syncs would wait for the copy
        times.append(run_process([PROGRAM, "fit", study / "study.yaml", *flags]).seconds)
    summary = json.loads((results / "summary.json").read_text())
    if summary["unconverged_fits"] > 0:
        raise RuntimeError("a fit did not converge")
    with h5py.File(results / "features.h5") as file, h5py.File(results / "model.h5") as fitted:
        training = fitted["split"][:] == 0
        features, targets = file["features"][:][training], fitted["target"][:][training]
        folds, lambdas = fitted["cv/fold"][:][training], fitted["path/lambda"][:]
    problem = Problem(model, l1_ratio, features, targets.astype(float), folds, lambdas)
    return min(times), summary["gap"], problem


def run_glmnet(problem: Problem) -> Outcome:
    inputs = {"features": problem.features, "targets": problem.targets, "folds": problem.folds}
    family = "gaussian" if problem.model == "linear" else "binomial"
    script = Path(__file__).with_name("solvers_glmnet.R")
    with tempfile.TemporaryDirectory() as folder:
        for name, values in inputs.items():
            values.astype(float).tofile(Path(folder, name))
        command: list[str | Path] = ["Rscript", script, folder, family, str(problem.l1_ratio)]
        runs = [run_process(command) for _ in range(REPEATS)]
        lambdas = np.fromfile(Path(folder, "lambdas"))
        fits = np.fromfile(Path(folder, "fit")).reshape(len(lambdas), -1)
    # glmnet scales a Gaussian target, which divides its ridge penalty by the target's spread.
    if problem.model == "linear" and problem.l1_ratio == 0:
        lambdas /= problem.targets.std()
    seconds = min(float(run.output) for run in runs)
    # Its first λ stands for infinity.
    return Outcome(seconds, lambdas[1:], fits[1:], min(run.seconds for run in runs))


def run_scikit_learn(problem: Problem) -> Outcome:
    """Its cross-validating estimators, at their default accuracy. They refit the best λ alone."""
    strengths = problem.lambdas * len(problem.targets)
    folds = PredefinedSplit(problem.folds)
    if problem.model == "linear":
        peer = RidgeCV(alphas=strengths, cv=folds)
    else:
        solver = "liblinear" if problem.l1_ratio else "lbfgs"
        ratios = (problem.l1_ratio,)
        peer = LogisticRegressionCV(Cs=1 / strengths, l1_ratios=ratios, solver=solver, cv=folds)
    seconds, _ = best_time(lambda: peer.fit(problem.features, problem.targets), repeats=1)
    chosen = peer.alpha_ if problem.model == "linear" else 1 / np.ravel(peer.C_)[0]
    fit = np.r_[np.ravel(peer.intercept_), np.ravel(peer.coef_)]
    return Outcome(seconds, np.array([chosen / len(problem.targets)]), fit[None])


def run_scikit_learn_svd(problem: Problem) -> Outcome:
    """Its quickest ridge path, which takes a loop of one's own: one target for each λ."""

    def fit(training: Array) -> Array:
        peer = Ridge(alpha=problem.lambdas * len(training), solver="svd")
        targets = np.tile(problem.targets[training, None], len(problem.lambdas))
        peer.fit(problem.features[training], targets)
        return np.asarray(np.c_[peer.intercept_, peer.coef_])

    seconds, paths = best_time(lambda: [fit(rows) for rows, _ in problem.splits()], repeats=1)
    return Outcome(seconds, problem.lambdas, paths[-1])


def run_celer(problem: Problem) -> Outcome:
    """To a gap of 1e-9 of the objective without features, which is no stricter than phlin's."""
    from celer import celer_path

    def fit(training: Array) -> Array:
        features, targets = problem.features[training], problem.targets[training]
        means = features.mean(0)
        centred = (np.asfortranarray(features - means), targets - targets.mean())
        options = {"alphas": problem.lambdas, "tol": 0.5e-9, "max_iter": 100}
        slopes = celer_path(*centred, "lasso", **options)[1].T
        return np.asarray(np.c_[targets.mean() - slopes @ means, slopes])

    seconds, paths = best_time(lambda: [fit(rows) for rows, _ in problem.splits()], repeats=1)
    return Outcome(seconds, problem.lambdas, paths[-1])


Peer = tuple[str, Callable[[Problem], Outcome], float | None]
GLMNET: Peer = ("cv.glmnet", run_glmnet, 1)
SCIKIT_LEARN: Peer = ("scikit-learn", run_scikit_learn, 10)
PEERS: dict[str, list[Peer]] = {
    "lasso": [("cv.glmnet", run_glmnet, 5)],
    "ridge": [GLMNET, SCIKIT_LEARN, ("scikit-learn, one SVD a fold", run_scikit_learn_svd, None)],
    "logistic-lasso": [GLMNET, SCIKIT_LEARN],
    "logistic-ridge": [GLMNET, SCIKIT_LEARN],
    "celer": [("celer", run_celer, None)],
}


# Seconds after which a peer is stopped, for those that can take many minutes.
PATIENCE = {"scikit-learn": 25, "celer": 600}


def within(seconds: float, run: Callable[[Problem], Outcome], problem: Problem) -> Outcome | None:
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(run, (problem,)).get(seconds)
        except multiprocessing.TimeoutError:
            return None


def worst_excess(problem: Problem, theirs: Outcome) -> float:
    """By what share the peer's objective is higher. It must be near, and never lower."""
    learner = Learner(problem.model, problem.l1_ratio, problem.features, problem.targets, threads=1)
    ours = learner.fit(theirs.lambdas)
    best = problem.objectives(np.c_[ours.intercepts, ours.coefficients[:, 0]], theirs.lambdas)
    excess = problem.objectives(theirs.fits, theirs.lambdas) / best - 1
    if excess.min() < -1e-9 or np.median(excess) > 0.1:
        raise RuntimeError(f"the peer's objectives differ from phlin's by the shares {excess}")
    return float(excess.max())


def compare(scratch: Path, case: str) -> None:
    name = "lasso" if case == "celer" else case
    model, l1_ratio = PROBLEMS[name]
    seconds, gap, problem = run_phlin(paper_study(scratch, model), model, l1_ratio)
    rows, columns = problem.features.shape
    for peer, run, target in PEERS[case]:
        theirs = within(PATIENCE[peer], run, problem) if peer in PATIENCE else run(problem)
        title = f"{name}, {rows} x {columns}"
        if theirs is None:
            ratio = PATIENCE[peer] / seconds
            figures = f"{peer} stopped after {PATIENCE[peer]} s: over {ratio:.0f}×"
        else:
            excess = worst_excess(problem, theirs)
            ratio = theirs.seconds / seconds
            figures = f"{peer} {theirs.seconds:.2f} s (objective +{excess:.0e}): {ratio:.1f}×"
            if theirs.script_seconds is not None:
                whole = theirs.script_seconds
                figures += f"; its whole script {whole:.2f} s: {whole / seconds:.1f}×"
        figures = f"phlin {seconds:.2f} s (gap {gap:.0e}), {figures}"
        report(title, figures, f"{target}×" if target else "", target is None or ratio >= target)


def main() -> None:
    with threadpool_limits(1), warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch:
        warnings.simplefilter("ignore")  # the table tells how far each peer converged
        for case in chosen_cases(PROBLEMS, ["celer"]):
            compare(Path(scratch), case)


if __name__ == "__main__":
    main()
