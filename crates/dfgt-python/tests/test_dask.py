"""Sums over shards, on Dask's default scheduler."""

import pickle
from dataclasses import replace

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from dask.sizeof import sizeof
from dask.utils import key_split
from scipy.special import logsumexp

import dfgt
import dfgt.dask
from dfgt.dask import _pipeline, _visits
from oracle import assert_logs_within, log_density, log_terms


def clusters(rng, count, dim):
    """Three clusters of unlike widths, and a sprinkling around them."""
    kind = rng.choice(4, count, p=[0.5, 0.3, 0.19, 0.01])
    spread = np.array([0.3, 1, 3, 30])[kind, None]
    return rng.normal(size=(count, dim)) * spread + np.array([0, 4, -9, 0])[kind, None]


def chunked(array, count=4):
    return da.from_array(array, chunks=(-(-len(array) // count), *array.shape[1:]))


def assert_like_plain(points, bandwidth, queries=None, weights=None, shards=4, **options):
    """Assert the guarantee at every query, against the plain call at a far tighter tolerance."""
    size = -(-(len(points) + (0 if queries is None else len(queries))) // shards)
    got = dfgt.dask.gauss_transform(
        chunked(points), bandwidth, queries, weights, shard_size=size, **options
    ).compute()
    rtol = options.pop("rtol", 1e-6)
    atol = options.pop("atol", 0)
    options.update(queries=queries, rtol=rtol / 500)
    want = dfgt.gauss_transform(points, bandwidth, weights=weights, **options)
    if options.get("log"):
        assert_logs_within(got, want, rtol)
        return
    size = want
    if weights is not None and (weights < 0).any():
        size = dfgt.gauss_transform(points, bandwidth, weights=abs(weights), **options)
    assert (abs(got - want) <= rtol * size + atol + 1e-300).all()


class Results(Callback):
    """Keeps what the tasks return, by the name of their function."""

    def __init__(self):
        super().__init__()
        self.by_name = {}

    def _posttask(self, key, result, *_):
        self.by_name.setdefault(key_split(key), []).append(result)

    def ran(self, name):
        """Dask may fuse tasks, and join their names."""
        return any(name in fused.split("-") for fused in self.by_name)

    def bytes_of(self, *names):
        return sum(sizeof(result) for name in names for result in self.by_name.get(name, []))


@pytest.mark.parametrize(
    ("dim", "bandwidth", "options"),
    [
        (1, 0.05, {"leave_one_out": True, "log": True}),
        (1, 5.0, {"rtol": 1e-9}),
        (2, 0.002, {"leave_one_out": True, "log": True}),
        (2, [0.2, 0.5], {"leave_one_out": True}),
        (2, [[4, 1.5], [1.5, 1]], {}),
        (2, 30.0, {"rtol": 0.5}),
        (3, 20.0, {"rtol": 1e-3}),
    ],
)
def test_the_gaussian_at_the_points(rng, dim, bandwidth, options):
    with Results() as results:
        assert_like_plain(clusters(rng, 40_000, dim), bandwidth, **options)
    nodes = sum(len(export.nodes.points) for _, export, _ in results.by_name["condense"])
    assert (nodes > 0) == (bandwidth != 0.002)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("bandwidth", [0.3, 8.0])
def test_queries_near_and_far(rng, bandwidth, log):
    queries = rng.normal(size=(3000, 2)) * 10 ** rng.uniform(0, 3, (3000, 1))
    points = clusters(rng, 30_000, 2)
    assert_like_plain(points, bandwidth, queries, rng.exponential(size=30_000), log=log)


def test_far_queries_of_compact_references_need_no_second_round(rng):
    points = rng.random(20_000)
    with Results() as results:
        assert_like_plain(points, 1.0, np.linspace(-25, 25, 500), log=True)
    assert not results.ran("visit")


@pytest.mark.parametrize("scale", [1e-295, 1, 1e290])
def test_signed_weights_of_any_size(rng, scale):
    points = clusters(rng, 20_000, 1)
    weights = np.sign(points[:, 0]) * scale * 10 ** rng.uniform(-12, 12, len(points))
    assert_like_plain(points, 0.2, weights=weights, leave_one_out=True)


def test_log_weights_and_an_absolute_tolerance(rng):
    points = clusters(rng, 20_000, 1)
    assert_like_plain(points, 0.2, log_weights=40 * points[:, 0], log=True)
    assert_like_plain(points, 0.2, queries=np.linspace(-200, 200, 2000), atol=1e-3)


@pytest.mark.parametrize(
    "kernel",
    [
        "epanechnikov",
        "tophat",
        "exponential",
        "linear",
        "cosine",
        "quartic",
        "triweight",
        "matern32",
        "matern52",
    ],
)
def test_densities_of_the_other_kernels(points, queries, weights, kernel):
    got = dfgt.dask.density(chunked(points, 2), 0.7, queries, weights, kernel=kernel, log=True)
    estimate = dfgt.KernelDensity(bandwidth=0.7, kernel=kernel, rtol=0)
    assert_logs_within(got.compute(), estimate.fit(points, None, weights).score_samples(queries))


def test_a_long_tail_a_matrix_and_many_dimensions(rng, points):
    assert_like_plain(points, 0.1, kernel="cauchy", shards=10)
    assert_like_plain(points, [[1, 0.9], [0.9, 1]], kernel="linear", leave_one_out=True)
    assert_like_plain(rng.normal(size=(1500, 6)), 0.1, leave_one_out=True, log=True)


def test_counts_are_exact_with_no_tolerance(points):
    options = {"kernel": "tophat", "rtol": 0, "leave_one_out": True}
    got = dfgt.dask.gauss_transform(chunked(points), 1.0, **options).compute()
    np.testing.assert_array_equal(got, dfgt.gauss_transform(points, 1.0, **options))


def test_a_density_by_brute_force(points, queries, weights):
    want = log_density(points, queries, [0.5, 2], weights=weights)
    got = dfgt.dask.density(chunked(points), [0.5, 2], chunked(queries, 2), weights, rtol=1e-12)
    np.testing.assert_allclose(got.compute(), np.exp(want), rtol=3e-12, atol=1e-300)
    logs = np.log(weights, where=weights > 0, out=np.full(len(weights), -np.inf))
    got = dfgt.dask.density(chunked(points), [0.5, 2], queries, log_weights=logs + 5000, log=True)
    assert_logs_within(got.compute(), want)


@pytest.mark.parametrize("heaviest", [1, 1e3, 1e200])
def test_a_density_leaves_out_its_own_weight(points, weights, heaviest):
    weights[700] = heaviest
    others = np.where(np.eye(len(points), dtype=bool), 0, weights)
    sums = logsumexp(log_terms(points, points, 1.5), b=others, axis=1)
    want = np.exp(sums - np.log(others.sum(axis=1) * 2 * np.pi * 1.5**2))
    got = dfgt.dask.density(chunked(points), 1.5, weights=weights, leave_one_out=True)
    np.testing.assert_allclose(got.compute(), want, rtol=1e-6)


def test_a_log_weight_too_far_above_the_rest_is_not_left_out(points):
    logs = np.zeros(len(points))
    logs[700] = 1e7
    got = dfgt.dask.density(chunked(points), 1.5, log_weights=logs, leave_one_out=True).compute()
    want = dfgt.Density(points, 1.5, rtol=1e-9).leave_one_out()
    np.testing.assert_allclose(got[700], want[700], rtol=1e-6)
    logs[700] = 1e12
    with pytest.raises(ValueError, match="row 700: its log weight is"):
        dfgt.dask.density(chunked(points), 1.5, log_weights=logs, leave_one_out=True)


@pytest.mark.parametrize("offset", [1.7e12, 1e17])
def test_points_far_from_the_origin(rng, offset):
    assert_like_plain(clusters(rng, 10_000, 1) + offset, 1.0)


def test_a_wide_bandwidth_needs_no_shuffle(rng):
    points = np.append(rng.normal(size=19_999), 20)
    with Results() as results:
        assert_like_plain(points, 1.0, weights=rng.normal(size=20_000), leave_one_out=True)
    assert not results.ran("route")
    assert results.ran("visit")


def test_a_few_references_go_to_the_queries(points, queries):
    with Results() as results:
        assert_like_plain(queries, 0.5, chunked(points), kernel="exponential", log=True)
    assert not results.ran("route")


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
def test_shards_are_balanced_on_clusters_and_runs(rng, kernel):
    points = clusters(rng, 40_000, 2)
    points[5000:30_000] = 0.25
    with Results() as results:
        assert_like_plain(points, 0.1, shards=8, kernel=kernel, leave_one_out=True)
    sizes = [len(shard.rows) for shard in results.by_name["assemble"]]
    assert len(sizes) == 8
    assert max(sizes) < 1.15 * 5000


@pytest.mark.parametrize("neighbours", [1, 300, 1e7])
def test_what_a_shard_is_sent_does_not_grow_with_the_input(rng, neighbours):
    """At a fixed density. Sending all to all would give four times as much."""
    sent = []
    for shards in (8, 32):
        points = rng.random((10_000 * shards, 2)) * np.sqrt(10_000 * shards / neighbours)
        with Results() as results:
            dfgt.dask.gauss_transform(chunked(points), 1.0, shard_size=10_000, rtol=0.01)
        assert not any(itinerary.parties for *_, itinerary in results.by_name["sum_at_home"])
        sent.append(results.bytes_of("cut") / shards)
    assert 0 < sent[1] < 2 * sent[0]


def test_the_clients_graphs_do_not_grow_with_the_shards(rng, monkeypatch):
    """One depot serves all the shards here. Its layers must not be copied for each of them."""
    gather_halos = _pipeline.gather_halos
    layers = []

    def counted(*arguments):
        halos = gather_halos(*arguments)
        layers.append(max(len(halo.dask.layers) for halo in halos))
        return halos

    monkeypatch.setattr(_pipeline, "gather_halos", counted)
    for shards in (4, 32):
        dfgt.dask.gauss_transform(chunked(rng.random(1000 * shards), shards), 1.0, shard_size=1000)
    assert layers[1] == layers[0]


@pytest.mark.parametrize("changed", [0, 1])
def test_a_repeated_task_that_differs_is_refused(points, monkeypatch, changed):
    """As if one output were lost, and made again by a processor that rounds differently."""
    sum_at_home = _pipeline._sum_at_home

    def repeated(plan, shard, *others):
        outputs = list(sum_at_home(plan, shard, *others))
        other = replace(shard, references=shard.references.take(np.arange(len(shard.rows))[1:]))
        outputs[changed] = sum_at_home(plan, other, *others)[changed]
        return tuple(outputs)

    monkeypatch.setattr(_pipeline, "_sum_at_home", repeated)
    sums = dfgt.dask.gauss_transform(chunked(points), 1.0, kernel="exponential")
    with pytest.raises(RuntimeError, match="ran again gave another result"):
        sums.compute()


def misaligned(value):
    """Return it as a worker may get it, with each array at an odd address."""
    buffers = []
    stream = pickle.dumps(value, 5, buffer_callback=buffers.append)
    moved = [memoryview(bytearray(1) + buffer.raw())[1:] for buffer in buffers]
    return pickle.loads(stream, buffers=moved)


def test_arrays_may_arrive_at_any_address(points, weights, monkeypatch):
    def arriving(task):
        return lambda *arguments: task(*misaligned(arguments))

    for name in ("_condense", "_sum_at_home", "_finish"):
        monkeypatch.setattr(_pipeline, name, arriving(getattr(_pipeline, name)))
    for name in ("_choose", "_visit"):
        monkeypatch.setattr(_visits, name, arriving(getattr(_visits, name)))
    for kernel in ("gaussian", "exponential"):
        assert_like_plain(points, [0.5, 1], weights=weights, kernel=kernel, shards=2)


def test_frames_with_empty_and_unknown_chunks(points, weights):
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "w": weights}).convert_dtypes()
    table["keep"] = (table.index >= 700) & (table.index % 3 > 0)
    frame = dd.from_pandas(table, npartitions=5)
    frame = frame[frame.keep]
    kept = table.keep.to_numpy()
    want = dfgt.gauss_transform(points[kept], 1.0, weights=weights[kept], rtol=0)
    for given in (frame.w, chunked(weights[kept], 3)):
        got = dfgt.dask.gauss_transform(frame[["x", "y"]], 1.0, weights=given)
        assert got.chunks == ((0, 0, 134, 200, 200),)
        np.testing.assert_allclose(got.compute(), want, rtol=1e-6)


def test_arrays_in_any_chunks(points):
    array = da.from_array(points.astype(np.float32), chunks=((0, 1, 1499, 0), (1, 1)))
    got = dfgt.dask.gauss_transform(array[array[:, 0] > 1], 1.0).compute()
    plain = array.compute()
    np.testing.assert_allclose(got, dfgt.gauss_transform(plain[plain[:, 0] > 1], 1, rtol=0), 1e-6)
    assert dfgt.dask.density(array, 1.0, np.empty((0, 2))).compute().shape == (0,)
    assert dfgt.dask.gauss_transform([3.0], 1.0, leave_one_out=True).compute().tolist() == [0]


def spoiled(values, value):
    values = np.array(values, dtype=type(value) if isinstance(value, float) else object)
    values[1234] = value
    return chunked(values)


def test_a_bad_value_names_its_row_in_the_whole_input(points, weights):
    ones = np.ones(len(points))
    only_one = spoiled(0 * ones, 1.0)
    faults = [
        ({"points": spoiled(points, np.nan)}, "points: row 1234, column 0: NaN"),
        ({"queries": spoiled(points, np.inf)}, "queries: row 1234, column 0: inf"),
        ({"weights": spoiled(weights, np.nan)}, "row 1234: the weight NaN"),
        ({"weights": spoiled(weights, -1.0)}, "row 1234: the weight -1.0 is negative"),
        ({"log_weights": spoiled(weights, np.inf)}, "row 1234: the log weight inf"),
        ({"weights": only_one, "leave_one_out": True}, "row 1234 is the only point"),
        ({"weights": 0 * ones}, "all the weights are 0"),
        ({"weights": ones[1:]}, "1499 weights for 1500 points"),
        ({"weights": ones, "log_weights": ones}, "not both"),
        ({"queries": ones}, "queries have 1 dimensions"),
        ({"queries": points, "leave_one_out": True}, "takes no queries"),
        ({"points": points[:0]}, "no reference points"),
        ({"points": da.ones((2, 2, 2))}, "expected shape"),
        ({"bandwidth": [1, 2, 3]}, "3 bandwidths for 2 dimensions"),
        ({"kernel": "cauchy"}, "cauchy"),
        ({"rtol": 2}, "rtol must be"),
        ({"shard_size": 0}, "shard_size must be"),
    ]
    for arguments, message in faults:
        with pytest.raises(ValueError, match=message):
            dfgt.dask.density(**{"points": chunked(points), "bandwidth": 1.0, **arguments})
    with pytest.raises(TypeError, match=r"'row 5' \(str\) at row 1234, column 0"):
        dfgt.dask.density(spoiled(points, "row 5"), 1.0)


def test_an_overflow_names_its_query():
    points = 100.0 * np.arange(1500)
    sums = dfgt.dask.gauss_transform(chunked(points), 1.0, log_weights=spoiled(0 * points, 800.0))
    with pytest.raises(ValueError, match="query 1234: the result is too large"):
        sums.compute()


def test_an_input_that_changes_is_refused():
    sizes = iter([5, 6])
    block = dask.delayed(lambda: np.zeros(next(sizes)))()
    with pytest.raises(ValueError, match="had 5 rows when it was first read, and now has 6"):
        dfgt.dask.gauss_transform(da.from_delayed(block, (np.nan,), float), 1.0)
