"""`python -m benchmarks [NAME …]`: run benchmarks, and print their figures as Markdown."""

import argparse
import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

import psutil

from benchmarks.harness import Bench, Target

NAMES = (
    *("building", "loading", "deriving", "sync", "night", "queries", "exploring", "logs", "peer"),
    *("log_memory", "scale", "spark", "extremes", "drafting", "draft_scores", "draft_signs"),
    *("models", "wide"),
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"Default: {', '.join(NAMES)}")
    parser.add_argument("--scale", type=float, default=1.0, help="Shrink the inputs, for a trial.")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")

    results = {}
    for name in arguments.names or NAMES:
        print(name, flush=True)
        with tempfile.TemporaryDirectory(prefix="r2eg-bench-") as scratch:
            results[name] = Bench(Path(scratch), arguments.scale)
            importlib.import_module(f"benchmarks.{name}").run(results[name])

    memory = psutil.virtual_memory().total / 2**30
    print(f"\n{os.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}")
    for name, bench in results.items():
        print(f"\n## {name}\n\n| Run | Seconds | Peak MB |\n|---|--:|--:|")
        for run in bench.measurements:
            peak = f"{run.peak_mb:,.0f}" if run.peak_mb else ""
            print(f"| {run.name} | {run.seconds:.3g} | {peak} |")
        print("\n| Figure | Value | Target |\n|---|--:|---|" if bench.targets else "")
        for target in bench.targets:
            print(f"| {target.name} | {target.value:.3g} | {_verdict(target)} |")
    missed = any(not target.met for bench in results.values() for target in bench.targets)
    return int(missed and arguments.scale == 1)


def _verdict(target: Target) -> str:
    if target.at_most is None and target.at_least is None:
        return ""
    bound = f"≥ {target.at_least:g}" if target.at_most is None else f"≤ {target.at_most:g}"
    return bound if target.met else f"{bound}: **missed**"


if __name__ == "__main__":
    sys.exit(main())
