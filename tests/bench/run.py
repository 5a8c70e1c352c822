"""Runs vintagefs and each peer on the same work, and prints medians and ratios.

usage: run.py [BENCHMARK...]
    mounts, get, scale, flux, collection, hard, cpu, jobs, boot, latency, idle, memory
"""
import os
import sys
import tempfile
from pathlib import Path

import files
import guests
from collection import collection
from flux import flux
from hard import hard
from jobs import jobs
from measure import BUILD, adopt_daemons, heading, run


def cpu(_):
    heading("CPU cores")
    run(BUILD / "bench/cpu_bench", stdout=None, stderr=None)


BENCHMARKS = (files.mounts, files.get, files.scale, flux, collection, hard, cpu, jobs,
              guests.boot, guests.latency, guests.idle, guests.memory)


def main(names):
    if not set(names) <= {benchmark.__name__ for benchmark in BENCHMARKS}:
        sys.exit(__doc__)
    adopt_daemons()
    # Under build/, so that the images are on a real filesystem even where /tmp is not.
    with tempfile.TemporaryDirectory(dir=BUILD) as work:
        os.environ.update(PATH=f"{BUILD}:{os.environ['PATH']}", XDG_STATE_HOME=f"{work}/state")
        for benchmark in BENCHMARKS:
            if not names or benchmark.__name__ in names:
                benchmark(Path(work))


if __name__ == "__main__":
    main(sys.argv[1:])
