"""What the scikit-learn estimators share. Importing this does not import scikit-learn."""

import numbers
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from dfgt._cells import add_place, warn_of_conversions
from dfgt._inputs import Floats, as_floats, as_weights
from dfgt._model import frozen_copy


@contextmanager
def needing_scikit_learn(name: str) -> Iterator[None]:
    """Say what to install if the imports for the class of this name fail."""
    try:
        yield
    except ImportError as error:
        raise ImportError(
            f"dfgt.{name} needs scikit-learn 1.6 or later: pip install 'scikit-learn>=1.6'"
        ) from error


def as_rows(estimator: object, X: ArrayLike, *, to_keep: bool = False) -> Floats:
    """Return `X` as scikit-learn would take it. With `to_keep` it is a read-only copy."""
    from sklearn.utils import check_array

    try:
        # Values that are not finite are left to the library, whose message says where they are.
        rows = check_array(X, ensure_all_finite=False, estimator=estimator, input_name="X")
    except (TypeError, ValueError) as error:
        add_place(error, X)
        raise
    floats = as_floats(X if np.ma.is_masked(X) else rows, "X", to_keep=to_keep)
    if rows is not X:
        warn_of_conversions(X)
    return floats


def as_queries(estimator: object, X: ArrayLike) -> Floats:
    """Return the rows of `X`, if the estimator is fitted and they have the features that it had."""
    from sklearn.utils.validation import check_is_fitted, validate_data

    check_is_fitted(estimator)
    queries = as_rows(estimator, X)
    validate_data(estimator, X, skip_check_array=True, reset=False)
    return queries


def as_sample_weights(sample_weight: ArrayLike | None, count: int) -> Floats | None:
    """Return a read-only weight for each of `count` samples, or None for equal weights."""
    if isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(count, sample_weight)
    weights = as_weights(sample_weight, "sample_weight")
    if weights is None:
        return None
    if weights.size and not weights.any():
        raise ValueError("sample_weight: all the weights are zero")
    return frozen_copy(weights)
