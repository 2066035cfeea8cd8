"""The proposal that a fitted mapping gives."""

from collections.abc import Callable, Mapping

from r2eg.base.errors import R2egError
from r2eg.base.notices import Notice
from r2eg.config.loading import parse_config
from r2eg.config.model import Config
from r2eg.drafting.hints import Hints
from r2eg.drafting.mappings.fitting import Fitted
from r2eg.drafting.mappings.hinting import with_hints
from r2eg.drafting.mappings.mapping import table_of
from r2eg.drafting.personal_data import personal_looking
from r2eg.drafting.proposal import Choice, Proposal
from r2eg.review.reach import Reach
from r2eg.sources.base import SourceTable


def propose_mapping(
    fitted: Fitted,
    title: str,
    tables: Mapping[str, SourceTable],
    checked: Callable[[Config], Reach] | None,
    hints: Hints,
) -> Proposal:
    """A fitted mapping is held against the rows, once all its parameters have values."""
    fitted = with_hints(fitted, hints)
    reach, warnings = Reach({}, [], [], [], []), list(fitted.warnings)
    try:
        if checked and not fitted.unset:
            reach = checked(parse_config(fitted.config, "The draft"))
    except R2egError as error:
        warnings.append(Notice("will not build", f"The draft will not build as it is. {error}"))
    entries = [
        Choice(
            table_of(entity),
            "events" if entity.get("events_only") else "mapped",
            reach.entities.get(entity["label"]),
            [d.get("activity", "") for d in entity.get("event", {}).get("create_from", ())],
            entity.get("df", True) and not entity.get("events_only"),
            entity["label"],
        )
        for entity in fitted.config["entity"]
    ]
    return Proposal(
        fitted.config,
        entries,
        left_out={},
        proposed_keys=0,
        warnings=[*warnings, *reach.faults],
        processes=reach.processes,
        findings=reach.findings,
        mapping=title,
        gaps=fitted.gaps,
        unset_parameters=fitted.unset,
        personal_columns=personal_looking(fitted.config, tables, {}),
    )
