"""Cross-validated paths on the paper's matrices, beside glmnet, scikit-learn and celer.

Everyone gets one thread, the same 100 values of λ and the same 5 folds, and also fits all rows.
Cases: lasso, ridge, logistic-lasso and logistic-ridge, and by name only, celer.
"""

import functools
import multiprocessing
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

from benchmark.library import libphlin
from benchmark.measure import best_time, chosen_cases, report, run_process
from benchmark.solvers_library import Array, Learner
from program import PROGRAM

FOLDS = 5
LAMBDA_COUNT = 100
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
    places: Array  # in the path, of the fits below
    fits: Array


@functools.cache
def paper_matrix(model: str) -> tuple[Array, Array]:
    kind, count = ("regression-images", 500) if model == "linear" else ("hard-images", 400)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_process([PROGRAM, "generate", kind, "-o", folder, "--count", str(count)])
        run_process([PROGRAM, "features", folder / "study.yaml"])
        with h5py.File(folder / "results/features.h5") as file:
            return file["features"][:], file["target"][:].astype(float)


def make_problem(model: str, l1_ratio: float) -> Problem:
    features, targets = paper_matrix(model)
    folds = np.random.default_rng(0).permutation(len(targets)) % FOLDS
    lambdas = Learner(model, l1_ratio, features, targets).path(LAMBDA_COUNT)
    return Problem(model, l1_ratio, features, targets, folds, lambdas)


def run_phlin(problem: Problem) -> tuple[Outcome, float]:
    """Also returns the largest gap."""
    data = (problem.model, problem.l1_ratio, problem.features, problem.targets)
    seconds, paths = best_time(
        lambda: [
            Learner(*data, training).fit(problem.lambdas, held_out)
            for training, held_out in problem.splits()
        ]
    )
    if not all(path.converged.all() for path in paths):
        raise RuntimeError("a fit did not converge")
    fits = np.c_[paths[-1].intercepts, paths[-1].coefficients[:, 0]]
    return Outcome(seconds, np.arange(LAMBDA_COUNT), fits), max(path.gaps.max() for path in paths)


def run_glmnet(problem: Problem) -> Outcome:
    # glmnet scales a Gaussian target, which divides its ridge penalty by the target's spread.
    rescaled = problem.model == "linear" and problem.l1_ratio == 0
    inputs = {
        "features": problem.features,
        "targets": problem.targets,
        "folds": problem.folds,
        "lambdas": problem.lambdas * (problem.targets.std() if rescaled else 1),
    }
    family = "gaussian" if problem.model == "linear" else "binomial"
    script = Path(__file__).with_name("solvers_glmnet.R")
    with tempfile.TemporaryDirectory() as folder:
        for name, values in inputs.items():
            values.astype(float).tofile(Path(folder, name))
        usage = run_process(["Rscript", script, folder, family, str(problem.l1_ratio)])
        fits = np.fromfile(Path(folder, "fit")).reshape(-1, 1 + problem.features.shape[1])
    return Outcome(float(usage.output), np.arange(len(fits)), fits)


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
    return Outcome(seconds, abs(np.log(strengths / chosen)).argmin(keepdims=True), fit[None])


def run_scikit_learn_svd(problem: Problem) -> Outcome:
    """Its quickest ridge path, which takes a loop of one's own: one target for each λ."""

    def fit(training: Array) -> Array:
        peer = Ridge(alpha=problem.lambdas * len(training), solver="svd")
        peer.fit(problem.features[training], np.tile(problem.targets[training, None], LAMBDA_COUNT))
        return np.asarray(np.c_[peer.intercept_, peer.coef_])

    seconds, paths = best_time(lambda: [fit(rows) for rows, _ in problem.splits()], repeats=1)
    return Outcome(seconds, np.arange(LAMBDA_COUNT), paths[-1])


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
    return Outcome(seconds, np.arange(LAMBDA_COUNT), paths[-1])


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


def worst_excess(problem: Problem, ours: Outcome, theirs: Outcome) -> float:
    """By what share the peer's objective is higher. It must be near, and never lower."""
    lambdas = problem.lambdas[theirs.places]
    best = problem.objectives(ours.fits[theirs.places], lambdas)
    excess = problem.objectives(theirs.fits, lambdas) / best - 1
    if excess.min() < -1e-9 or np.median(excess) > 0.1:
        raise RuntimeError(f"the peer's objectives differ from phlin's by the shares {excess}")
    return float(excess.max())


def compare(case: str) -> None:
    name = "lasso" if case == "celer" else case
    problem = make_problem(*PROBLEMS[name])
    ours, gap = run_phlin(problem)
    rows, columns = problem.features.shape
    for peer, run, target in PEERS[case]:
        theirs = within(PATIENCE[peer], run, problem) if peer in PATIENCE else run(problem)
        title = f"{name}, {rows} x {columns}"
        if theirs is None:
            ratio = PATIENCE[peer] / ours.seconds
            figures = f"{peer} stopped after {PATIENCE[peer]} s: over {ratio:.0f}x"
        else:
            excess = worst_excess(problem, ours, theirs)
            ratio = theirs.seconds / ours.seconds
            figures = f"{peer} {theirs.seconds:.1f} s (objective +{excess:.0e}): {ratio:.1f}x"
        figures = f"phlin {ours.seconds:.2f} s (gap {gap:.0e}), {figures}"
        report(title, figures, f"{target}x" if target else "", target is None or ratio >= target)


def main() -> None:
    libphlin()  # so that the limit reaches its BLAS too
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the table tells how far each peer converged
        for case in chosen_cases(PROBLEMS, ["celer"]):
            compare(case)


if __name__ == "__main__":
    main()
