import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from dfgt import MeanShift
from oracle import log_terms


@parametrize_with_checks([MeanShift(), MeanShift(0.5)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_column_names():
    check_dataframe_column_names_consistency("MeanShift", MeanShift(1.0))


@pytest.mark.parametrize("bandwidth", [0.9, [0.6, 1.5], [[0.5, 0.3], [0.3, 2.0]]])
@pytest.mark.any_version
def test_each_point_ends_where_plain_mean_shift_takes_it(points, weights, bandwidth):
    points, weights = points[:200], weights[:200] + 0.1
    ends, last = points, np.inf
    while np.abs(ends - last).max() > 1e-8:
        shares = softmax(log_terms(points, ends, bandwidth) + np.log(weights), axis=1)
        last, ends = ends, shares @ points

    clusters = MeanShift(bandwidth).fit(points, sample_weight=weights)
    assert_allclose(clusters.cluster_centers_[clusters.labels_], ends, atol=1e-4)
    assert_array_equal(clusters.predict(points), clusters.labels_)
    masses = np.bincount(clusters.labels_, weights)
    assert len(masses) == len(clusters.cluster_centers_) > 1
    assert np.all(np.diff(masses) <= 0)


def test_the_default_bandwidth_finds_two_clusters(points):
    clusters = MeanShift().fit(points)
    assert np.bincount(clusters.labels_)[:2].sum() > 0.99 * len(points)
    centres = clusters.cluster_centers_[:2]
    assert_allclose(centres[centres[:, 0].argsort()], [[0, 0], [4, 10]], atol=0.7)
    assert_array_equal(MeanShift(None).fit(points).bandwidth_, clusters.bandwidth_)


def test_far_rows_join_the_nearest_cluster():
    clusters = MeanShift(1.0).fit([[0], [0.5], [10]])
    assert clusters.predict([[-1e6], [1e200], [4], [6]]).tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({"bandwidth": "cv"}, {}, "must be 'auto' or numbers"),
        ({"bandwidth": 0}, {}, "not a positive number"),
        ({}, {"X": [[0], [np.inf]]}, "X: row 1, column 0: inf"),
        ({}, {"sample_weight": [1, -1]}, "row 1: the weight -1.0 is negative"),
        ({}, {"sample_weight": [1]}, "1 weights for 2 points"),
    ],
)
def test_bad_input_is_refused(settings, data, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        MeanShift(**settings).fit(**{"X": [[0], [1]], **data})
