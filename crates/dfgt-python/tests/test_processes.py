"""Threads, signals, forks and missing extras."""

import os
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dfgt import KernelDensity, gauss_transform, gaussian_kde

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")


@posix_only
def test_ctrl_c_stops_the_work_and_leaves_the_object_usable(run_python):
    # Each call would take far longer than run_python allows. The signal comes from a Python thread,
    # which runs only if the GIL is released.
    output = run_python("""
        import os, signal, threading, time
        import numpy as np
        import dfgt

        signal.signal(signal.SIGINT, signal.default_int_handler)
        points = np.random.default_rng(0).normal(size=(1_000_000, 8))
        kde = dfgt.KernelDensity(rtol=0, n_jobs=1).fit(points)
        matrix = dfgt.KernelMatrix(points[:200_000], 1.0, rtol=0, n_jobs=1)
        density = dfgt.Density(points[:200_000], 1.0, rtol=0, n_jobs=1)
        before = kde.score_samples(points[:3])
        for call in (
            lambda: dfgt.gauss_transform(points, 1.0, rtol=0, n_jobs=1),
            lambda: dfgt.select_bandwidth(points, "likelihood", n_jobs=1),
            lambda: kde.score_samples(points),
            lambda: density.leave_one_out(),
            lambda: matrix @ points[:200_000, :2],
            lambda: dfgt.KernelRegression(n_jobs=1).fit(points[:200_000], points[200_000:400_000]),
            lambda: dfgt.MeanShift(1.0, n_jobs=1).fit(points[:200_000]),
        ):
            try:
                threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
                call()
            except KeyboardInterrupt:
                print("interrupted")
        assert np.array_equal(kde.score_samples(points[:3]), before)

        # The abandoned work must end too: wait until the process uses no processor time.
        while True:
            used = time.process_time()
            time.sleep(0.5)
            if time.process_time() - used < 0.002:
                break
    """)
    assert output.split() == ["interrupted"] * 7


@posix_only
def test_children_of_a_fork_get_the_same_results(run_python):
    output = run_python("""
        import multiprocessing, threading
        import numpy as np
        import dfgt

        points = np.random.default_rng(0).normal(size=(20_000, 2))
        kde = dfgt.KernelDensity(bandwidth=0.3, rtol=0.01).fit(points)
        matrix = dfgt.KernelMatrix(points, 0.3, rtol=0.01)

        def work(_=None):
            sums = dfgt.gauss_transform(points, 0.3, rtol=0.01)
            return kde.score_samples(points), sums, matrix @ points[:, 0]

        def keep_busy():
            while True:
                work()

        want = work()
        threading.Thread(target=keep_busy, daemon=True).start()
        with multiprocessing.get_context("fork").Pool(3) as pool:
            print(*(np.array_equal(got, want) for got in pool.map(work, range(3))))
    """)
    assert output.split() == ["True"] * 3


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads as Linux does")
def test_small_sums_start_no_threads_and_none_is_alive_at_a_fork(run_python):
    output = run_python("""
        import os, pathlib
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        # scikit-learn imports pyarrow where that is installed, and its allocator has a thread.
        os.environ["JE_ARROW_MALLOC_CONF"] = "background_thread:false"
        import numpy as np
        import dfgt

        def has_threads():
            return len(list(pathlib.Path("/proc/self/task").iterdir())) > 1

        points = np.random.default_rng(0).normal(size=(5000, 2))
        dfgt.gauss_transform(points[:50], [[2, 1], [1, 2]], return_bounds=True)
        dfgt.KernelDensity().fit(points).score(points[:3])
        dfgt.gaussian_kde(points.T).logpdf([0, 0])
        print(has_threads())
        dfgt.gauss_transform(points, 1.0)
        print(has_threads(), flush=True)
        if os.fork() == 0:
            os._exit(0)
        os.wait()
        print(has_threads())
    """)
    assert output.split() == ["False", "True", "False"]


def test_joblib_workers_get_the_same_results(points, queries):
    first, second = KernelDensity().fit(points), gaussian_kde(points.T, 0.2)
    calls = [(first.score_samples, queries), (second.logpdf, queries.T)]
    # With no threshold, every array reaches the workers as a read-only memory map.
    results = joblib.Parallel(2, max_nbytes=0)(joblib.delayed(call)(x) for call, x in calls)
    for got, (call, x) in zip(results, calls, strict=True):
        assert_array_equal(got, call(x))


def test_threads_may_share_an_estimator(points, queries):
    want = KernelDensity().fit(points).score_samples(queries)
    shared = KernelDensity().fit(points)
    with ThreadPoolExecutor(12) as pool:
        for got in pool.map(shared.score_samples, [queries] * 48):
            assert_array_equal(got, want)


def test_writing_to_the_input_during_a_call_is_harmless(rng):
    points = rng.normal(size=(30_000, 2))
    want = gauss_transform(points, 0.1)
    last = points[-1, -1]
    with ThreadPoolExecutor(1) as pool:
        for _ in range(5):
            call = pool.submit(gauss_transform, points, 0.1)
            while not call.done():
                points[-1, -1] = np.nan
                points[-1, -1] = last
            # It saw the array at one moment: either spoilt, or sound throughout.
            if call.exception():
                assert "row 29999, column 1: NaN" in str(call.exception())
            else:
                assert_array_equal(call.result(), want)


def test_numpy_alone_is_enough(run_python):
    output = run_python("""
        import sys
        sys.modules.update(scipy=None, sklearn=None)
        import dfgt
        from dfgt import *

        assert gauss_transform([0], 1.0) == 1
        assert select_bandwidth([0, 1, 3], "scott").factor > 0
        assert Density([0, 1, 3]).cdf(100) > 0.99
        assert KernelMatrix([0], 1.0) @ [2] == 2
        for name in "KernelDensity", "KernelRegression", "MeanShift", "gaussian_kde":
            try:
                getattr(dfgt, name)
            except ImportError as error:
                print(error)
    """)
    assert output.count("pip install 'scikit-learn") == 3
    assert "dfgt.MeanShift needs" in output
    assert "pip install scipy" in output
