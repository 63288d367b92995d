"""What a second worker buys a sweep."""

from collections.abc import Iterator

from distributed import LocalCluster

from benchmarks.measure import example_request, table, timed
from inference.cache import FitCache
from latent_atlas.analysis.base import Context
from latent_atlas.runs.sweeps import run_sweep

GRID = {"cohorts": [3, 4, 5, 6], "seed": [0, 1, 2]}


def run() -> Iterator[str]:
    request, local, remote = example_request("election", "city"), [], []
    for workers in (1, 2):
        local.append(timed(run_sweep, request, GRID, Context(FitCache(None)), workers=workers).seconds)
        addresses = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", **addresses) as cluster:
            remote.append(timed(run_sweep, request, GRID, Context(FitCache(None)), cluster.scheduler_address).seconds)
    yield "Simulated data: twelve deconvolution fits, with the workers' imports counted."
    rows = (
        [name, one, two, one / two]
        for name, (one, two) in (("Local processes", local), ("Dask, on this machine", remote))
    )
    yield table(["Workers", "Seconds with one", "With two", "Speed-up"], rows)
