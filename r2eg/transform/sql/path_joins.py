"""Paths as joins over the staged links, evaluated on sets."""

from dataclasses import replace

from r2eg.base.duck import Connection, one_value
from r2eg.transform.plan.fan_out import fanning_paths
from r2eg.transform.plan.model import Path, Plan, Step
from r2eg.transform.plan.outline import refuse_too_many_rows
from r2eg.transform.sql.rows import has_event_sql, numbers_sql


def pairs_sql(path: Path, start: str = "true") -> str:
    """Each (`origin`, `target`) pair of row numbers once. `start` is a condition on the row `r`.

    The caller joins both ends with their entities or events, so here the conditions on the ends
    only save work, and are left out unless the path fans out.
    """
    *steps, last = path.steps
    fans_out = bool(steps) and not path.to_one
    steps.append(last if fans_out else replace(last, target=replace(last.target, when={})))
    pairs = _step_sql(steps[0])
    if fans_out and (path.origin.when or start != "true"):
        pairs = f"SELECT * FROM ({pairs}) WHERE origin IN ({numbers_sql(path.origin, start)})"
    single = path.steps[0].to_one
    for step in steps[1:]:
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
        if not fanning.could_exceed(plan.max_path_rows):
            continue
        start = has_event_sql(fanning.definitions) or "true"
        refuse_too_many_rows(
            plan, fanning.name, fanning.estimate(step_sizes(db, fanning.path, start))
        )


def step_sizes(db: Connection, path: Path, start: str) -> list[int]:
    """At most how many rows each step gives. It counts ways, and so never makes the pairs."""
    ways = f"SELECT n AS here, 1::HUGEINT AS ways FROM ({numbers_sql(path.origin, start)})"
    sizes = []
    for step in path.steps:
        arrived = (
            f"SELECT step.target AS here, sum(ways) AS ways FROM ({ways}) "
            f"JOIN ({_step_sql(step)}) AS step ON step.origin = here GROUP BY step.target"
        )
        sizes.append(int(one_value(db, f"SELECT coalesce(sum(ways), 0) FROM ({arrived})")))
        ways = f"SELECT here, least(ways, {path.origin.table.rows}) AS ways FROM ({arrived})"
    return sizes


def _step_sql(step: Step) -> str:
    ends = (
        "child AS origin, parent AS target" if step.forward else "parent AS origin, child AS target"
    )
    pairs = " UNION ".join(f"SELECT {ends} FROM {link.sql}" for link in step.links)
    return (
        f"FROM ({pairs}) WHERE target IN ({numbers_sql(step.target)})"
        if step.target.when
        else pairs
    )
