"""Sums on a cluster of processes, one of which is killed."""

import os

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster, WorkerPlugin

import dfgt
import dfgt.dask


def test_killed_workers_cost_only_time(rng, tmp_path):
    class Saboteur(WorkerPlugin):
        """Ends the worker that finishes the second task of a stage, once for each stage."""

        def __init__(self, stages):
            self.finished = dict.fromkeys(stages, 0)

        def transition(self, key, start, finish, **_):
            stage = next((stage for stage in self.finished if stage in str(key)), None)
            if stage and (start, finish) == ("executing", "memory"):
                self.finished[stage] += 1
                if self.finished[stage] == 2 and not (tmp_path / stage).exists():
                    (tmp_path / stage).touch()
                    os._exit(1)

    points = rng.normal(size=(60_000, 2)) * rng.choice([0.5, 10], (60_000, 1))
    weights = rng.exponential(size=len(points))
    options = {"weights": weights, "leave_one_out": True, "log": True}
    stages = {"sum_at_home", "send_back"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # Its pages of health and metrics would otherwise ask for a fixed port.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        Client(cluster) as client,
    ):
        # Nothing but the result keeps these inputs alive.
        few = dfgt.dask.density(da.ones(3).persist(), 1.0, da.ones(100, chunks=50).persist())
        client.register_plugin(Saboteur(stages))
        sums = dfgt.dask.gauss_transform(da.from_array(points, (10_000, 2)), 0.2, **options)
        got = sums.compute()
        np.testing.assert_allclose(few.compute(), (2 * np.pi) ** -0.5, rtol=1e-6)

    assert all((tmp_path / stage).exists() for stage in stages)
    want = dfgt.gauss_transform(points, 0.2, rtol=1e-9, **options)
    np.testing.assert_allclose(got, want, rtol=0, atol=1e-6)
