"""Paths as joins over the staged links, evaluated on sets."""

from r2eg.duck import Connection, one_value
from r2eg.stages.plan.model import Path, Plan, Step
from r2eg.stages.plan.outline import refuse_too_many_rows
from r2eg.stages.plan.reach import fanning_paths
from r2eg.stages.sql.rows import has_event_sql


def pairs_sql(path: Path, start: str | None = None) -> str:
    """Each (`origin`, `target`) pair of row numbers once. `start` is a condition on the row `r`."""
    pairs = _step_sql(path.steps[0])
    if start and not path.to_one:  # it only saves work, and only if the path fans out
        rows = f"SELECT r.n FROM {path.origin.sql} AS r WHERE {start}"
        pairs = f"SELECT * FROM ({pairs}) WHERE origin IN ({rows})"
    single = path.steps[0].to_one
    for step in path.steps[1:]:
        # From one row, one step cannot arrive anywhere twice.
        pairs = (
            f"SELECT {'' if single else 'DISTINCT '}so_far.origin, step.target "
            f"FROM ({pairs}) AS so_far JOIN ({_step_sql(step)}) AS step "
            "ON step.origin = so_far.target"
        )
        single = single and step.to_one
    return pairs


def refuse_exploding_paths(db: Connection, plan: Plan) -> None:
    for fanning in fanning_paths(plan):
        start = has_event_sql(fanning.definitions) or "true"
        refuse_too_many_rows(
            plan, fanning.name, fanning.estimate(step_sizes(db, fanning.path, start))
        )


def step_sizes(db: Connection, path: Path, start: str) -> list[int]:
    """At most how many rows each step gives. It counts ways, and so never makes the pairs."""
    ways = f"SELECT r.n AS here, 1::HUGEINT AS ways FROM {path.origin.sql} AS r WHERE {start}"
    sizes = []
    for step in path.steps:
        arrived = (
            f"SELECT step.target AS here, sum(ways) AS ways FROM ({ways}) "
            f"JOIN ({_step_sql(step)}) AS step ON step.origin = here GROUP BY step.target"
        )
        sizes.append(int(one_value(db, f"SELECT coalesce(sum(ways), 0) FROM ({arrived})")))
        ways = f"SELECT here, least(ways, {path.origin.rows}) AS ways FROM ({arrived})"
    return sizes


def _step_sql(step: Step) -> str:
    ends = (
        "child AS origin, parent AS target" if step.forward else "parent AS origin, child AS target"
    )
    return " UNION ".join(f"SELECT {ends} FROM {link.sql}" for link in step.links)
