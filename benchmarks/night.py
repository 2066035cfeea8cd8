"""The whole night at BPI 17's size: after `import`, 1% of the rows change and `migrate` runs."""

import json
import random
import resource
from statistics import median

from benchmarks.harness import Bench, Measurement, Run, r2eg
from benchmarks.inputs import CONFIG, bpi17, fresh_server, require_counts
from benchmarks.sync import change_one_percent
from r2eg.graph.folder import read_manifest
from tests.support.neo4j import Neo4jServer

NIGHTS = 4


def run(bench: Bench) -> None:
    for model in ("levent", "ekg"):
        _nights(bench, model)


def _nights(bench: Bench, model: str) -> None:
    source, folder, file = bpi17(bench), bench.scratch / "build", bench.scratch / "night.toml"
    settings = {"source": source, "config": CONFIG, "build_folder": folder, "model": model}
    file.write_text("".join(f"{key} = {json.dumps(str(v))}\n" for key, v in settings.items()))
    build = ("build", source, "-c", CONFIG, "--model", model, "-o")
    bench.measure(r2eg(f"{model}: the first `build`", *build, folder))
    nights, builds = [], []
    with fresh_server(bench, "2g") as neo4j:
        imported = bench.measure(r2eg(f"{model}: `import`", "import", folder, env=neo4j.env))
        for night in range(1, NIGHTS + 1):
            change_one_percent(source, random.Random(f"{model} {night}"))
            before, title = _cpu_seconds(neo4j), f"{model}: `migrate`, night {night}"
            nights.append(_with_cpu_time(bench, r2eg(title, "migrate", file, env=neo4j.env)))
            served = _cpu_seconds(neo4j) - before
            bench.record(Measurement(f"The server's CPU time in {title}", served))
            manifest = read_manifest(folder)
            require_counts(neo4j, manifest.nodes | manifest.relationships)
            # In turns with the nights, since the machine's speed drifts.
            again = r2eg(f"{model}: `build`, night {night}", *build, bench.scratch / "beside")
            builds.append(_with_cpu_time(bench, again))
    first, *later = nights  # it meets a cold JVM, and in levent makes an index
    usual, built = (median(each.seconds for each in runs) for runs in (later, builds))
    anew = built + imported.seconds
    for which, seconds in (("the first", first.seconds), ("the median later", usual)):
        bench.target(f"{model}: {which} night / (`build` + `import`)", seconds / anew, at_most=0.5)
    bench.target(f"{model}: the median later night / `build`", usual / built, at_most=3)
    peak = max(each.peak_gb for each in later)
    bench.target(f"{model}: a later night's peak memory, GB", peak, at_most=2)


def _with_cpu_time(bench: Bench, run: Run) -> Measurement:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    measured = bench.measure(run)
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    bench.record(Measurement(f"CPU time of {run.name}", used))
    return measured


def _cpu_seconds(neo4j: Neo4jServer) -> float:
    times = neo4j.local.home.process().cpu_times()
    return times.user + times.system
