"""What each estimator computes from one row, written for stand-ins. Its numbers are its exact doubles."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from rbb_sym.faults import Fault
from rbb_sym.readers.fitted.kernels import gaussian_process, kernel_machine
from rbb_sym.readers.fitted.trees import histogram_tree, tree
from rbb_sym.readers.fitted.vectors import Row, affine, exactly, row_of, total
from rbb_sym.readers.tracing.scalars import call

KNOWN = (
    "Linear models, networks, trees, forests, gradient boosting, support vectors and Gaussian processes are "
    "read, also behind scalers, PolynomialFeatures and PCA."
)
ACTIVATIONS: dict[str, Callable[[Any], Any]] = {
    "identity": lambda x: x,
    "relu": lambda x: call("maximum", x, 0),
    "tanh": lambda x: call("tanh", x),
    "logistic": lambda x: (1 + call("tanh", x / 2)) / 2,
    "exp": lambda x: call("exp", x),
}


def predicted(estimator: Any, x: Row) -> Row:
    """Its outputs; or of a transformer, its row."""
    kind = type(estimator)
    if estimator is None or estimator == "passthrough":
        return x
    if not kind.__module__.startswith("sklearn."):  # a subclass may predict in its own way
        raise Fault(f"a {kind.__name__} is no estimator of scikit-learn's own", KNOWN)
    if (count := getattr(estimator, "n_features_in_", len(x))) != len(x):
        raise Fault(
            f"the {kind.__name__} takes {count} features, not {len(x)}", "Give one for each, in order."
        )
    if hasattr(estimator, "classes_"):
        raise Fault(f"a {kind.__name__} is a classifier, and no regressor", KNOWN)
    if hasattr(estimator, "best_estimator_"):
        return predicted(estimator.best_estimator_, x)
    is_linear = kind.__module__.startswith("sklearn.linear_model") and hasattr(estimator, "coef_")
    if not is_linear and kind.__name__ not in ESTIMATORS:
        raise Fault(f"a {kind.__name__} cannot be read", KNOWN)
    outputs = row_of((_linear if is_linear else ESTIMATORS[kind.__name__])(estimator, x))
    link = type(getattr(getattr(estimator, "_base_loss", getattr(estimator, "_loss", None)), "link", None))
    return np.exp(outputs) if link.__name__ == "LogLink" else outputs


def _linear(estimator: Any, x: Row) -> Row:
    return affine(np.atleast_2d(estimator.coef_), x, estimator.intercept_)


def _pipeline(pipeline: Any, x: Row) -> Row:
    for _, step in pipeline.steps:
        x = predicted(step, x)
    return x


def _network(network: Any, x: Row) -> Row:
    names = [network.activation] * (len(network.coefs_) - 1) + [network.out_activation_]
    for name, weights, biases in zip(names, network.coefs_, network.intercepts_, strict=True):
        x = row_of([*map(ACTIVATIONS[name], affine(weights.T, x, biases))])
    return x


def _mean(rows: list[Row], weights: Any = None) -> Row:
    shares = exactly(np.ones(len(rows)) if weights is None else weights)
    return row_of([total(shares * np.array(own, object)) / sum(shares) for own in zip(*rows, strict=True)])


def _boosted(boosting: Any, x: Row) -> Row:
    start = 0 if boosting.init_ == "zero" else predicted(boosting.init_, x)[0]
    steps = total([tree(stage[0].tree_, x)[0] for stage in boosting.estimators_])
    return row_of([start + Fraction(boosting.learning_rate) * steps])


def _boosted_on_bins(boosting: Any, x: Row) -> Row:
    if boosting.is_categorical_ is not None:
        raise Fault("categorical features cannot be read", "Fit it to numbers.")
    steps = total([histogram_tree(stage[0].nodes, x) for stage in boosting._predictors])
    return row_of([exactly(boosting._baseline_prediction).item() + steps])


def _standardised(x: Row, centre: Any, scale: Any) -> Row:
    x = x if centre is None else x - exactly(centre)
    return x if scale is None else x / exactly(scale)


def _min_max(scaler: Any, x: Row) -> Row:
    x = x * exactly(scaler.scale_) + exactly(scaler.min_)
    return np.clip(x, *scaler.feature_range) if scaler.clip else x


def _max_abs(scaler: Any, x: Row) -> Row:
    x = _standardised(x, None, scaler.scale_)
    return np.clip(x, -1, 1) if getattr(scaler, "clip", False) else x


def _polynomial(features: Any, x: Row) -> list[Any]:
    return [
        math.prod(each if power == 1 else each**power for each, power in zip(x, powers, strict=True) if power)
        for powers in features.powers_.tolist()
    ]


def _components(pca: Any, x: Row) -> Row:
    x = affine(pca.components_, x - exactly(pca.mean_), 0)
    return x / exactly(np.sqrt(pca.explained_variance_)) if pca.whiten else x


def _of_transformed_target(regressor: Any, x: Row) -> Row:
    y, own = predicted(regressor.regressor_, x), regressor.transformer_
    match type(own).__name__:
        case "FunctionTransformer":
            return _through(own.inverse_func, own.inv_kw_args, y)
        case "StandardScaler":
            return y * exactly(own.scale_ if own.with_std else 1) + exactly(own.mean_ if own.with_mean else 0)
        case "MinMaxScaler":
            return (y - exactly(own.min_)) / exactly(own.scale_)
    raise Fault(
        f"a target that a {type(own).__name__} transforms cannot be read", "Use a scaler, or functions."
    )


def _through(function: Any, options: Any, x: Row) -> Row:
    return x if function is None else row_of(function(x[None], **options or {}))


def _forest(forest: Any, x: Row) -> Row:
    return _mean([tree(each.tree_, x) for each in forest.estimators_])


ESTIMATORS: dict[str, Callable[[Any, Row], Any]] = {
    "Pipeline": _pipeline,
    "StandardScaler": lambda e, x: _standardised(x, e.mean_ if e.with_mean else None, e.scale_),
    "RobustScaler": lambda e, x: _standardised(x, e.center_, e.scale_),
    "MinMaxScaler": _min_max,
    "MaxAbsScaler": _max_abs,
    "PolynomialFeatures": _polynomial,
    "PCA": _components,
    "FunctionTransformer": lambda e, x: _through(e.func, e.kw_args, x),
    "TransformedTargetRegressor": _of_transformed_target,
    "MultiOutputRegressor": lambda e, x: [predicted(each, x)[0] for each in e.estimators_],
    "VotingRegressor": lambda e, x: _mean(
        [predicted(each, x) for each in e.estimators_], e._weights_not_none
    ),
    "BaggingRegressor": lambda e, x: _mean(
        [*map(predicted, e.estimators_, (x[f] for f in e.estimators_features_))]
    ),
    "DummyRegressor": lambda e, _: exactly(e.constant_),
    "RANSACRegressor": lambda e, x: predicted(e.estimator_, x),
    "LinearSVR": _linear,
    "PLSRegression": lambda e, x: _linear(e, x - exactly(e._x_mean)),
    "MLPRegressor": _network,
    "GradientBoostingRegressor": _boosted,
    "HistGradientBoostingRegressor": _boosted_on_bins,
    "GaussianProcessRegressor": gaussian_process,
}
ESTIMATORS |= dict.fromkeys(("DecisionTreeRegressor", "ExtraTreeRegressor"), lambda e, x: tree(e.tree_, x))
ESTIMATORS |= dict.fromkeys(("RandomForestRegressor", "ExtraTreesRegressor"), _forest)
ESTIMATORS |= dict.fromkeys(("SVR", "NuSVR", "KernelRidge"), kernel_machine)
