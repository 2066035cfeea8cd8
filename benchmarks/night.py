"""The whole night at BPI 17's size: after `import`, 1% of the rows change and `migrate` runs."""

import json
import random
import resource
import statistics

from benchmarks.harness import Bench, Measurement, Run, r2eg
from benchmarks.inputs import CONFIG, bpi17, fresh_server, require_counts
from benchmarks.sync import change_one_percent
from r2eg.graph.folder import read_manifest
from tests.support.neo4j import Neo4jServer

NIGHTS = 4


def run(bench: Bench) -> None:
    source, folder, file = bpi17(bench), bench.scratch / "build", bench.scratch / "night.toml"
    paths = {"source": source, "config": CONFIG, "build_folder": folder}
    file.write_text("".join(f"{key} = {json.dumps(str(path))}\n" for key, path in paths.items()))
    built = _with_cpu_time(bench, r2eg("`build`", "build", source, "-c", CONFIG, "-o", folder), 3)
    later = []
    with fresh_server(bench, "2g") as neo4j:
        imported = bench.measure(r2eg("`import`", "import", folder, env=neo4j.env))
        for night in range(1, NIGHTS + 1):
            change_one_percent(source, random.Random(night))
            before = _cpu_seconds(neo4j)
            migrated = _with_cpu_time(
                bench, r2eg(f"`migrate`, night {night}", "migrate", file, env=neo4j.env)
            )
            served = _cpu_seconds(neo4j) - before
            bench.record(Measurement(f"The server's CPU time in night {night}", served))
            manifest = read_manifest(folder)
            require_counts(neo4j, manifest.nodes | manifest.relationships)
            bench.target(
                f"Night {night} / (`build` + `import`)",
                migrated.seconds / (built.seconds + imported.seconds),
                at_most=0.5,
            )
            if night > 1:  # the first also makes an index, on a cold JVM
                later.append(migrated)
    seconds = statistics.median(each.seconds for each in later)
    bench.target("The median later night / `build`", seconds / built.seconds, at_most=3)
    bench.target("A later night's peak memory, GB", max(each.peak_gb for each in later), at_most=2)


def _with_cpu_time(bench: Bench, run: Run, rounds: int = 1) -> Measurement:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    measured = bench.measure(run, rounds)
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    bench.record(Measurement(f"CPU time of {run.name}", used / rounds))
    return measured


def _cpu_seconds(neo4j: Neo4jServer) -> float:
    times = neo4j.local.home.process().cpu_times()
    return times.user + times.system
