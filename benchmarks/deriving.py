"""`derive` at BPI 17's full size with a 2 GB heap, and `verify` on the result."""

from benchmarks.harness import Bench
from benchmarks.inputs import CONFIG, bpi17, fresh_server


def run(bench: Bench) -> None:
    source, direct = bpi17(bench), bench.scratch / "direct"
    bench.r2eg("`map`", "map", source, "-o", direct)
    with fresh_server(bench, "2g") as neo4j:
        bench.r2eg("`import` of the direct graph", "import", direct, env=neo4j.env)
        bench.r2eg("`derive`, 2 GB heap", "derive", "-c", CONFIG, env=neo4j.env)
        against_source = ("-c", CONFIG, "--source", source)
        bench.r2eg(
            "`verify` on the server, with `--source`", "verify", *against_source, env=neo4j.env
        )
