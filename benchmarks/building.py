"""`map` and `build` at BPI 17's size, beside a plain read of the same source."""

from benchmarks.harness import Bench, baseline, r2eg
from benchmarks.inputs import CONFIG, bpi17, plain_read
from sample_dbs import generate
from tests.support.postgres import PostgresServer


def run(bench: Bench) -> None:
    source, out = bpi17(bench), bench.scratch / "out"
    options = ("-c", CONFIG, "-o", out)
    with PostgresServer() as postgres:
        url = postgres.create_database()
        generate("bpi17", url, bench.scale)
        postgres.execute(url, "VACUUM (FREEZE, ANALYZE)")
        mapped, read, built, verified, reported, served, _ = bench.in_turns(
            5,
            r2eg("`map`", "map", source, "-o", out),
            plain_read(source),
            r2eg("`build`", "build", source, *options),
            r2eg("`verify` of that folder", "verify", out),
            r2eg("`report` of that folder", "report", out, "-o", bench.scratch / "report.html"),
            r2eg("`build` from PostgreSQL", "build", url, *options),
            baseline("PostgreSQL `COPY` of every table", "postgres_copy", url),
        )
    bench.measure(r2eg("`build --model ekg`", "build", source, *options, "--model", "ekg"))

    bench.target("`map` / plain read", mapped.seconds / read.seconds, at_most=3)
    bench.target("`build` / plain read", built.seconds / read.seconds, at_most=5)
    bench.target("`build`, peak GB", built.peak_gb, at_most=1.5)
    bench.target(
        "`build` from PostgreSQL / from SQLite", served.seconds / built.seconds, at_most=1.25
    )
    for check in (verified, reported):
        bench.target(f"{check.name} / `build`", check.seconds / built.seconds, at_most=1)
        bench.target(f"{check.name}, peak GB", check.peak_gb, at_most=1.5)
