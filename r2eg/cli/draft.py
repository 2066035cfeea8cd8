"""`draft`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from r2eg.base.errors import counted
from r2eg.cli import options, output
from r2eg.cli.libraries import without_pandas
from r2eg.cli.reviews import print_review

if TYPE_CHECKING:
    from r2eg.drafting.proposal import Proposal

app = typer.Typer()

_IN_JSON = (
    *("choices", "left_out", "proposed_keys", "warnings", "processes", "findings"),
    *("doubtful_links", "mapping", "gaps", "unset_parameters", "personal_columns"),
    *("questions", "decisions"),
)


@app.command("draft")
def draft_command(
    source: options.Source,
    file: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The new config.")],
    around: Annotated[
        list[str] | None,
        typer.Option("--around", metavar="TABLE", help="Only this table's process. Repeatable."),
    ] = None,
    mapping: options.Mapping = None,
    hints: Annotated[
        Path | None,
        typer.Option("--hints", metavar="FILE", help="Roles, links, steps and names to pin."),
    ] = None,
    settings: options.Settings = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing config.")] = False,
    schema: options.Schemas = None,
    as_json: options.Json = False,
) -> None:
    """Propose a config, with the reasons as its comments."""
    from r2eg.commands.draft import draft

    @without_pandas()
    def drafted(parameters: dict[str, str], force: bool) -> "Proposal":
        return draft(
            source,
            file,
            around=around or (),
            schemas=schema or (),
            force=force,
            mapping=mapping,
            parameters=parameters,
            hints=hints,
        )

    given = options.parameters(settings)
    proposal = drafted(given, force)
    if proposal.unset_parameters and sys.stdin.isatty() and sys.stdout.isatty() and not as_json:
        for name, offer in proposal.unset_parameters.items():
            hint = f" The source has {offer}" if offer else ""
            given[name] = typer.prompt(f"Which {name}?{hint}")
        proposal = drafted(given, force=True)
    if as_json:
        output.print_json({key: getattr(proposal, key) for key in _IN_JSON})
    else:
        _print_proposal(proposal, file)
    output.warn(proposal.warnings)
    to_set = [word for name in proposal.unset_parameters for word in ("--set", f"{name}=VALUE")]
    output.suggest("check", source, *options.schema_arguments(schema), "-c", file, *to_set)


def _print_proposal(proposal: "Proposal", file: Path) -> None:
    from r2eg.drafting.shorthand import listed

    if proposal.mapping:
        output.say(f"Using the mapping for {proposal.mapping}. `--mapping none` drafts without.\n")
    rows = (
        (c.label, c.table, c.role, c.rows, "yes" if c.df else "no", listed(c.activities))
        for c in proposal.choices
    )
    output.print_table(["Type", "Table", "Role", "Rows", "DF", "Activities"], rows)
    activities = counted(
        len({name for c in proposal.choices for name in c.activities}), "activity", "activities"
    )
    if proposal.mapping:
        output.say(f"\nWrote {file}: {activities}.")
        for gap in proposal.gaps:
            output.say(f"  - {gap}")
    else:
        left_out = sum(map(len, proposal.left_out.values()))
        output.say(
            f"\nWrote {file}: {activities} and "
            f"{counted(proposal.proposed_keys, 'proposed foreign key')}; "
            f"{counted(left_out, 'table')} left out. Its comments say why."
        )
    if proposal.personal_columns:
        output.say("\nThese columns look personal. See `pseudonymise` and `exclude_columns`:")
        for table, columns in proposal.personal_columns.items():
            output.say(f"  {table}: {', '.join(columns)}")
    doubts = []
    for name, offer in proposal.unset_parameters.items():
        hint = f" The source has {offer}." if offer else ""
        doubts.append(f"Choose a {name} with --set {name}=VALUE.{hint}")
    doubts += [finding.message for finding in proposal.findings]
    doubts += [f"Doubtful, so not used: {link}." for link in proposal.doubtful_links]
    print_review(proposal.processes, doubts)
    if proposal.questions:
        output.say(
            "\nLeast certain. To say yes, put the hint in a file and draft with --hints FILE."
        )
    for question in proposal.questions:
        output.say(f"  - {question.text} {question.reasons}")
        output.say(f"      {json.dumps(question.hint, ensure_ascii=False)}")
