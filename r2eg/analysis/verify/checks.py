"""All the checks of one log, in order."""

from r2eg import progress
from r2eg.analysis.verify.counts import Counts, SourceCounts, log_count_checks
from r2eg.analysis.verify.paths import path_rules
from r2eg.analysis.verify.result import Check
from r2eg.analysis.verify.structure import structure_rules, translate
from r2eg.duck import Connection
from r2eg.graph.outline import Outline


def check_log(
    db: Connection, outline: Outline, recorded: Counts, source: SourceCounts | None
) -> list[Check]:
    """`db` holds the log's skeleton."""
    with progress.step("Preparing the checks"):
        checks = list(log_count_checks(db, outline, recorded, source))
        translate(db, outline)
        rules = [*structure_rules(db, outline), *path_rules(db, outline)]
    with progress.step("Checking", len(rules)) as advance:
        for rule in rules:
            checks.append(rule.check(db))
            advance(1)
    return checks
