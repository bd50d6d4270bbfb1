"""The solvers' fits, against optimality conditions worked out here and against scikit-learn."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import expit, xlogy
from sklearn.linear_model import ElasticNet, LogisticRegression, Ridge
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import LinearSVC

from phlin.learn import Learner

every_model = pytest.mark.parametrize("model", ["linear", "logistic", "svm"])
every_penalty = pytest.mark.parametrize("l1_ratio", [1, 0.5, 0])
both_shapes = pytest.mark.parametrize("shape", [(60, 150), (120, 40)], ids=["wide", "tall"])


def blurred(random, rows, columns):
    """Like a persistence image: neighbours correlate at 0.97, and the ends fade to nothing."""
    places = np.arange(columns)
    kernel = np.exp(-((places[:, None] - places) ** 2) / 16)
    fading = np.exp(-(np.linspace(-4, 4, columns) ** 2))
    return random.gamma(2, size=(rows, columns)) @ kernel * fading


def targets_for(random, model, features, classes=2):
    count, columns = features.shape
    signal = (features - features.mean(0)) @ random.normal(size=columns)
    values = signal / max(signal.std(), 1e-100) + 0.5 * random.normal(size=count)
    return values + 3 if model == "linear" else values.argsort().argsort() * classes // count


def loss_and_residual(model, targets, decisions):
    if model == "linear":
        return (targets - decisions) ** 2 / 2, targets - decisions
    if model == "logistic":
        return np.logaddexp(0, -targets * decisions), targets * expit(-targets * decisions)
    slack = np.maximum(0, 1 - targets * decisions)
    return slack**2, 2 * targets * slack


def dual_loss(model, targets, residuals):
    """Minus the loss's conjugate at minus the residuals."""
    if model == "linear":
        return targets * residuals - residuals**2 / 2
    size = np.clip(targets * residuals, 0, 1 if model == "logistic" else None)
    if model == "logistic":
        return -xlogy(size, size) - xlogy(1 - size, 1 - size)
    return size - size**2 / 4


def feasible(model, residuals, free, weights):
    """A nearby dual point that is orthogonal to the free terms, with the classes' signs kept."""
    leeway = np.ones_like(residuals) if model == "linear" else abs(residuals)
    shift = np.linalg.lstsq(free.T * (weights * leeway) @ free, weights * residuals @ free)[0]
    return residuals - leeway * (free @ shift)


def assert_optimal(model, l1_ratio, features, targets, covariates, weights, lambdas, fits):
    """Checks stationarity, and the primal objective against a dual one, from the raw data."""
    weights = weights / weights.sum()
    free = np.c_[np.ones(len(targets)), covariates]
    outputs = fits.intercepts.shape[1]
    for index, output in np.ndindex(len(lambdas), outputs):
        positive = 1 if outputs == 1 else output
        wanted = targets if model == "linear" else np.where(targets == positive, 1.0, -1.0)
        slopes = fits.coefficients[index, output]
        terms = np.r_[fits.intercepts[index, output], fits.covariate_coefficients[index, output]]
        decisions = features @ slopes + free @ terms
        losses, residuals = loss_and_residual(model, wanted, decisions)
        l1, l2 = lambdas[index] * l1_ratio, lambdas[index] * (1 - l1_ratio)
        assert abs(weights * residuals @ free).max() < 1e-10

        correlations = weights * residuals @ features
        pulls = correlations - l2 * slopes
        breaches = np.where(slopes == 0, abs(pulls) - l1, abs(pulls - l1 * np.sign(slopes)))
        assert breaches.max() <= 1e-8 * (l1 + l2 * abs(slopes).max()) + 1e-10 * (l1 == 0)

        residuals = feasible(model, residuals, free, weights)
        correlations = weights * residuals @ features
        primal = weights @ losses + l1 * abs(slopes).sum() + l2 / 2 * slopes @ slopes
        if l2 == 0:
            shrink = l1 / max(l1, abs(correlations).max())
            dual = weights @ dual_loss(model, wanted, shrink * residuals)
        else:
            excess = np.maximum(abs(correlations) - l1, 0)
            dual = weights @ dual_loss(model, wanted, residuals) - excess @ excess / (2 * l2)
        assert abs(primal - dual) <= 1e-9 * primal
    assert fits.converged.all()
    assert 0 <= fits.gaps.min() <= fits.gaps.max() <= 1e-9


@every_model
@every_penalty
@both_shapes
@pytest.mark.parametrize("classes", [2, 3])
def test_paths_on_collinear_features_are_optimal(model, l1_ratio, shape, classes):
    random = np.random.default_rng(classes)
    features = blurred(random, *shape)
    targets = targets_for(random, model, features, classes)
    measured = random.normal(size=(shape[0], 2))
    covariates = np.c_[measured, measured @ [2, -1] + 5, np.full(shape[0], 7)]
    weights = random.uniform(0.2, 3, shape[0]) * (np.arange(shape[0]) % 11 != 0)
    training, held_out = np.split(random.permutation(shape[0]), [shape[0] * 4 // 5])

    learner = Learner(model, l1_ratio, features, targets, training, covariates, weights)
    lambdas = learner.path(25)
    fits = learner.fit(lambdas, held_out)

    data = (features[training], targets[training], covariates[training], weights[training])
    assert_optimal(model, l1_ratio, *data, lambdas, fits)
    expected = (
        fits.coefficients @ features[held_out].T
        + fits.covariate_coefficients @ covariates[held_out].T
        + fits.intercepts[:, :, None]
    )
    np.testing.assert_allclose(fits.decisions, expected.transpose(0, 2, 1), atol=1e-9)


def reference(model, l1_ratio, strength, total_weight):
    """scikit-learn's form of the same objective."""
    inverse = 1 / (strength * total_weight)
    if model == "linear" and l1_ratio == 0:
        return Ridge(alpha=1 / inverse, solver="svd")
    if model == "linear":
        return ElasticNet(alpha=strength, l1_ratio=l1_ratio, tol=1e-14, max_iter=10**6)
    if model == "logistic":
        solver = "saga" if l1_ratio else "newton-cholesky"
        return LogisticRegression(
            C=inverse, l1_ratio=l1_ratio, solver=solver, tol=1e-11, max_iter=10**5, random_state=0
        )
    # LIBLINEAR penalises the intercept, by less the larger its column is.
    penalty = "l1" if l1_ratio else "l2"
    return LinearSVC(
        penalty=penalty, C=inverse, dual=False, intercept_scaling=1e5, tol=1e-13, max_iter=10**4
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("model", "l1_ratio"),
    [(model, ratio) for model in ("linear", "logistic") for ratio in (1, 0.5, 0)]
    + [("svm", 1), ("svm", 0)],
)
def test_agrees_with_scikit_learn(model, l1_ratio):
    random = np.random.default_rng(5)
    features = blurred(random, 80, 30) / 3 + 0.2 * random.normal(size=(80, 30))
    features -= features.mean(0)
    targets = targets_for(random, model, features)
    weights = random.uniform(0.5, 2, 80)
    fits = Learner(model, l1_ratio, features, targets, weights=weights).fit([0.02])
    peer = reference(model, l1_ratio, 0.02, weights.sum())
    peer.fit(features, targets, sample_weight=weights)
    tolerance = 1e-5 if model == "svm" else 1e-7
    assert np.count_nonzero(fits.coefficients) > 2
    np.testing.assert_allclose(fits.coefficients.ravel(), peer.coef_.ravel(), atol=tolerance)
    np.testing.assert_allclose(fits.intercepts.ravel(), peer.intercept_, atol=tolerance)


def test_many_classes_are_learned_one_against_the_rest():
    random = np.random.default_rng(6)
    features = blurred(random, 90, 20)
    labels = targets_for(random, "logistic", features, classes=4)
    fits = Learner("logistic", 0, features, labels).fit([0.01], np.arange(90))
    peer = OneVsRestClassifier(reference("logistic", 0, 0.01, 90)).fit(features, labels)
    np.testing.assert_allclose(fits.decisions[0], peer.decision_function(features), atol=1e-7)


@every_model
@pytest.mark.parametrize("l1_ratio", [1, 0.3])
def test_lambda_max_is_where_the_first_coefficient_enters(model, l1_ratio):
    random = np.random.default_rng(7)
    features = blurred(random, 50, 80)
    targets = targets_for(random, model, features, classes=3)
    learner = Learner(model, l1_ratio, features, targets, covariates=random.normal(size=(50, 1)))
    fits = learner.fit(learner.path(1)[0] * np.array([10, 1, 1 - 1e-6]))
    assert [np.count_nonzero(slopes) for slopes in fits.coefficients] == [0, 0, 1]


@every_model
@every_penalty
@both_shapes
def test_order_of_columns_and_idle_columns_change_no_prediction(model, l1_ratio, shape):
    random = np.random.default_rng(8)
    features = blurred(random, *shape)
    targets = targets_for(random, model, features)
    idle = [np.zeros(shape[0]), np.full(shape[0], 1e9 / 7), random.random(shape[0]) * 1e-310]
    padded = np.c_[features, np.transpose(idle)]
    if l1_ratio == 1:  # a copy would halve a column's ridge penalty
        padded = np.c_[padded, features, -features]
    padded = padded[:, random.permutation(padded.shape[1])]
    training, held_out = np.arange(10, shape[0]), np.arange(10)

    plain = Learner(model, l1_ratio, features, targets, training)
    lambdas = plain.path(12)
    fits = Learner(model, l1_ratio, padded, targets, training).fit(lambdas, held_out)
    assert fits.converged.all()
    expected = plain.fit(lambdas, held_out).decisions
    np.testing.assert_allclose(fits.decisions, expected, atol=1e-8, rtol=1e-8)


@every_model
@every_penalty
def test_a_fit_does_not_depend_on_the_way_to_it(model, l1_ratio):
    random = np.random.default_rng(9)
    features = blurred(random, 70, 100)
    targets = targets_for(random, model, features)
    arguments = (model, l1_ratio, features, targets, np.arange(10, 70))
    held_out = np.arange(10)
    learner = Learner(*arguments)
    lambdas = learner.path(40)[:36]
    along = np.concatenate([learner.fit(part, held_out).decisions for part in np.split(lambdas, 3)])
    order = [35, 3, 20, 20, 0, 34]
    jumping = Learner(*arguments).fit(lambdas[order], held_out).decisions
    np.testing.assert_allclose(jumping, along[order], atol=1e-8, rtol=1e-8)


@every_model
@every_penalty
def test_covariates_alone_give_the_baseline(model, l1_ratio):
    random = np.random.default_rng(10)
    covariates = random.normal(size=(80, 2)) * [1, 1e4]
    targets = targets_for(random, model, covariates)
    learner = Learner(model, l1_ratio, np.empty((80, 0)), targets, covariates=covariates)
    assert learner.path(1) == [1]
    fits = learner.fit([1], np.arange(80))
    signs = targets if model == "linear" else 2.0 * targets - 1
    _, residuals = loss_and_residual(model, signs, fits.decisions.ravel())
    assert fits.converged.all()
    assert abs(residuals @ np.c_[np.ones(80), covariates / [1, 1e4]]).max() < 1e-9


@pytest.mark.parametrize("model", ["logistic", "svm"])
@every_penalty
@pytest.mark.parametrize("columns", [0, 30])
@pytest.mark.parametrize("separated", [60, 12], ids=["wholly", "partly"])
def test_covariates_that_separate_the_classes(model, l1_ratio, columns, separated):
    random = np.random.default_rng(11)
    labels = np.arange(60) % 2
    marked = np.arange(60) < separated
    covariates = (marked * (2 * labels - 1) * random.uniform(0.1, 5, 60))[:, None]
    learner = Learner(model, l1_ratio, blurred(random, 60, columns), labels, None, covariates)
    fits = learner.fit(learner.path(6), np.flatnonzero(marked))
    assert fits.converged.all()
    assert ((fits.decisions[:, :, 0] > 0) == labels[marked]).all()


@pytest.mark.parametrize("model", ["logistic", "svm"])
def test_a_separating_covariate_does_not_run_away_along_a_ridge_path(model):
    for seed in range(20):
        random = np.random.default_rng(seed)
        features = random.normal(size=(40, 3))
        targets = targets_for(random, model, features)
        marked = (targets == 1) & (random.random(40) < 0.4)
        learner = Learner(model, 0, features, targets, None, marked[:, None])
        fits = learner.fit(learner.path(100))
        assert fits.converged.all(), seed
        assert abs(fits.covariate_coefficients).max() < 300, seed


def test_a_row_that_lands_just_outside_the_hinge_is_not_pinned_there():
    patterns = np.array([[1.0, 1, 0, 0, 0], [1, 0, 1, 0, 0], [1, 0, 0, 0, 0]])
    targets = np.array([0, 1, 0])
    for order, unit in itertools.product(
        itertools.permutations(range(3)), 10.0 ** np.arange(-8, 4)
    ):
        learner = Learner("svm", 0, unit * patterns[order, :], targets[list(order)])
        assert learner.fit(learner.path(8)).converged.all(), (order, unit)


def test_svm_ridge_finds_a_rare_class_beside_a_categorical_covariate():
    """The covariate leaves some groups without that class, and their rows crowd the hinge."""
    for seed in range(300):
        random = np.random.default_rng(seed)
        features = np.exp(4 * random.normal(size=(50, random.choice([1, 3, 10]))))
        signs = np.where(np.arange(50) < random.choice([1, 2]), 1.0, -1.0)
        groups = np.eye(3)[random.integers(3, size=50)]
        learner = Learner("svm", 0, features, signs > 0, None, groups)
        fits = learner.fit(learner.path(10), np.arange(50))
        _, residuals = loss_and_residual("svm", signs, fits.decisions[:, :, 0])
        assert abs(residuals @ groups).max() < 1e-6, seed
        assert fits.gaps.max() < 1e-6, seed  # rounding can pass 1e-9 where a covariate separates


@every_model
def test_a_correlation_that_is_only_rounding_sets_no_lambda_max(model):
    targets = np.arange(30) % 3 // 2
    for seed in range(20):
        features = np.repeat(np.random.default_rng(seed).normal(size=(10, 2)), 3, axis=0)
        learner = Learner(model, 1, features, targets)
        lambdas = learner.path(10)
        fits = learner.fit(lambdas)
        assert lambdas[0] == 1
        assert fits.converged.all()
        assert not fits.coefficients.any()


def awkward_problem(seed):
    random = np.random.default_rng(seed)
    rows, columns = random.choice([2, 3, 12, 40, 90]), random.choice([1, 2, 7, 30, 100])
    noise = random.normal(size=(rows, columns))
    features = [
        noise + 1e6,
        noise * 10 ** random.uniform(-5, 5, columns),
        (noise > 1) * 1.0,
        noise[:, :1] * random.normal(size=columns),
        blurred(random, rows, columns)[np.arange(rows) // 2],
    ][random.integers(5)] * 10.0 ** random.choice([-6, 0, 5])
    model = random.choice(["linear", "logistic", "svm"])
    targets = targets_for(random, model, features)
    marked = (targets > np.median(targets)) & (random.random(rows) < 0.4)
    covariates = [None, marked[:, None], 1e4 + noise[:, :2]][random.integers(3)]
    return model, random.choice([1, 0.5, 0.02, 0]), features, targets, None, covariates


def test_awkward_problems_converge():
    for seed in range(300):
        learner = Learner(*awkward_problem(seed))
        assert learner.fit(learner.path(8)).converged.all(), seed


@every_model
def test_elastic_net_in_huge_units_is_certified_as_the_lasso_that_it_becomes(model):
    random = np.random.default_rng(0)
    features = random.normal(size=(60, 10))
    targets = targets_for(random, model, features)
    lasso = Learner(model, 1, features, targets)
    lambdas = lasso.path(8)
    fits = Learner(model, 0.5, features * 1e40, targets).fit(2e40 * lambdas)
    assert fits.converged.all()
    expected = lasso.fit(lambdas).coefficients
    np.testing.assert_allclose(fits.coefficients * 1e40, expected, rtol=1e-6, atol=1e-9)


@both_shapes
def test_ridge_by_cholesky_factors_is_optimal(shape):
    random = np.random.default_rng(15)
    features = blurred(random, *shape)
    targets = targets_for(random, "linear", features)
    covariates, weights = random.normal(size=(shape[0], 1)), random.uniform(0.2, 3, shape[0])
    learner = Learner("linear", 0, features, targets, None, covariates, weights)
    path = learner.path(30)
    # A learner whose first call has one λ takes no eigenvectors, as for a large matrix.
    for lambdas in (path[20:21], path):
        fits = learner.fit(lambdas)
        assert_optimal("linear", 0, features, targets, covariates, weights, lambdas, fits)


@pytest.mark.parametrize("lambdas", [[0.01], [1, 0.01]], ids=["factor", "eigenvectors"])
def test_ridge_wins_back_the_digits_that_squaring_loses(lambdas):
    random = np.random.default_rng(12)
    features = random.normal(size=(80, 20)) @ np.linalg.qr(random.normal(size=(20, 20)))[0]
    features[:, 0] *= 1e6
    features -= features.mean(0)
    targets = random.normal(size=80)
    stacked = np.r_[features / 80**0.5, 0.1 * np.eye(20)]
    scales = np.linalg.norm(stacked, axis=0)
    expected = np.linalg.lstsq(stacked / scales, np.r_[targets / 80**0.5, np.zeros(20)])[0] / scales
    fits = Learner("linear", 0, features, targets).fit(lambdas)
    assert fits.converged.all()
    np.testing.assert_allclose(fits.coefficients[-1, 0] * scales, expected * scales, atol=1e-9)


@pytest.mark.parametrize("l1_ratio", [1, 0])
def test_a_lambda_lost_in_rounding_is_flagged(l1_ratio):
    random = np.random.default_rng(13)
    features = random.normal(size=(40, 5))
    fits = Learner("linear", l1_ratio, features, random.normal(size=40)).fit([0.1, 1e-40])
    assert list(fits.converged) == [True, False]
    assert fits.gaps[1] > 1e-9


@every_penalty
def test_threads_share_one_matrix(l1_ratio):
    random = np.random.default_rng(14)
    features = blurred(random, 100, 200)
    targets = targets_for(random, "logistic", features)

    def fit(fold):
        inside = np.arange(100) % 4 == fold
        learner = Learner("logistic", l1_ratio, features, targets, np.flatnonzero(~inside))
        return learner.fit(learner.path(10), np.flatnonzero(inside)).decisions

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(fit, range(4)))
    np.testing.assert_allclose(together, [fit(fold) for fold in range(4)], atol=1e-8)
