"""A real OCEL 2.0 log with snapshots, against what pm4py takes to start and read it."""

import sys
from pathlib import Path

from benchmarks.harness import Bench

LOG = Path(__file__).parents[2] / "shared/data/ocel2_logs/running-example.sqlite"
READ = "import sys, pm4py; pm4py.read_ocel2_sqlite(sys.argv[1])"


def run(bench: Bench) -> None:
    if not LOG.is_file():
        print(f"  not run: it needs the public log {LOG}. See docs/development.md.")
        return
    runs = 3 if bench.scale >= 1 else 1  # the log is what it is, so only this can shrink
    build = ("build", LOG, "-o", bench.scratch / "log", "--model", "ekg")
    read = bench.command(
        "pm4py starts and reads the log", sys.executable, "-c", READ, LOG, runs=runs
    )
    bench.r2eg("build from the log", *build, runs=runs)
    temporal = bench.r2eg("build from the log, with snapshots", *build, "--snapshots", runs=runs)
    bench.target("snapshots build / pm4py read", temporal.seconds / read.seconds, at_most=3)
