"""Real ERPs, with hundreds of tables and few rows: against an earlier release, and `export`."""

import gzip
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.harness import Bench, Run, r2eg
from r2eg.base import duck
from r2eg.commands.draft import draft
from r2eg.drafting.decisions import Decider
from r2eg.drafting.hints import Hints
from r2eg.drafting.proposal import propose
from r2eg.drafting.source import open_tables, profile_source

REPOSITORY = Path(__file__).parents[1]
DATA = REPOSITORY.parent / "shared/data"
RELEASE = "65e5fc5"
FLAT = ("xes", "csv")
FORMATS = ("jsonocel", "xmlocel", "sqlite", *FLAT)


def run(bench: Bench) -> None:
    release = bench.scratch / RELEASE
    release.mkdir()
    archive = ["git", "-C", REPOSITORY, "archive", RELEASE, "r2eg"]
    packed_release = subprocess.run(archive, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", release], input=packed_release, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", release], check=True)
    for name in ("erpnext", "openbravo"):
        packed = DATA / name / f"{name}.sqlite.gz"
        if not packed.is_file():
            print(f"  not run: it needs {packed}. See docs/development.md.")
            continue
        source, config, built = (bench.scratch / f"{name}.{end}" for end in ("db", "json", "graph"))
        source.write_bytes(gzip.decompress(packed.read_bytes()))
        _against_release(bench, name, source, release)
        case = draft(source, config, mapping="none").processes[0].type
        bench.target(
            f"{name}: deciding again / `draft`", _share_to_decide_again(source), at_most=0.25
        )
        exports = [
            r2eg(
                f"{name}: `export` to .{form}",
                *("export", built, "-o", bench.scratch / f"log.{form}"),
                *(("--entity", case) if form in FLAT else ()),
            )
            for form in FORMATS
        ]
        build = r2eg(f"{name}: `build` of its draft", "build", source, "-c", config, "-o", built)
        building, *exporting = bench.in_turns(3, build, *exports)
        slowest = max(each.seconds for each in exporting)
        bench.target(f"{name}: slowest `export` / `build`", slowest / building.seconds, at_most=1)


def _against_release(bench: Bench, name: str, source: Path, release: Path) -> None:
    """Both build from the release's draft, which is the last to be written."""
    config, folder = bench.scratch / "fixed.json", bench.scratch / "out"
    for command, at_most, options in (
        ("draft", 0.5, ("--mapping", "none", "--force", "-o", config)),
        ("map", 0.5, ("-o", folder)),
        ("build", 0.75, ("-c", config, "-o", folder)),
    ):
        title, arguments = f"{name}: `{command}`", (command, source, *options)
        # Without -P, the checkout in the working directory would be imported.
        earlier = (sys.executable, "-P", "-m", "r2eg", *arguments)
        now, then = bench.in_turns(
            5 if command == "build" else 3,
            r2eg(title, *arguments),
            Run(f"{title} of {RELEASE}", earlier, {"PYTHONPATH": str(release)}),
        )
        bench.target(f"{title} / that of {RELEASE}", now.seconds / then.seconds, at_most=at_most)


def _share_to_decide_again(source: Path) -> float:
    """With a hint on a link, which has the keys chosen anew too."""
    start = time.perf_counter()
    with duck.scratch() as db:
        with open_tables(source, ()) as opened:
            search = profile_source(db, opened)
        decisions = propose(search, Decider(Hints())).decisions
        drafted = time.perf_counter()
        hints = (
            option.hint for each in decisions if each.kind == "link" for option in each.options[1:]
        )
        propose(search, Decider(Hints(next(filter(None, hints)))))
        return (time.perf_counter() - drafted) / (drafted - start)
