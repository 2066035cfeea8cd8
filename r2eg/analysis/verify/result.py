"""What a verification found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from r2eg.duck import Connection

EXAMPLES = 3


@dataclass(frozen=True)
class Check:
    name: str
    rule: str
    status: Literal["passed", "failed", "note"]
    cases: int = 0  # how many break the rule
    examples: tuple[str, ...] = ()


@dataclass(frozen=True)
class VerifiedPart:
    log: str | None  # None is the direct graph
    model: str
    checks: list[Check]


@dataclass(frozen=True)
class Verification:
    parts: list[VerifiedPart]
    passed: bool = field(init=False)

    def __post_init__(self) -> None:
        checks = (check for part in self.parts for check in part.checks)
        object.__setattr__(self, "passed", all(check.status != "failed" for check in checks))


@dataclass(frozen=True)
class Rule:
    """`breaches` is a query for the `n` of each node that breaks the rule."""

    name: str
    text: str
    breaches: str
    only_a_note: bool = False

    def check(self, db: Connection) -> Check:
        rows = db.execute(
            "SELECT count(*) OVER (), label || coalesce(' ' || type || ' ' || left(id, 40), '') "
            f"|| ' (_id ' || _id || ')' FROM node WHERE n IN ({self.breaches}) "
            f"ORDER BY _id LIMIT {EXAMPLES}"
        ).fetchall()
        if not rows:
            return Check(self.name, self.text, "passed")
        status: Literal["note", "failed"] = "note" if self.only_a_note else "failed"
        return Check(self.name, self.text, status, rows[0][0], tuple(text for _, text in rows))


def check_of(name: str, rule: str, problems: list[str]) -> Check:
    status: Literal["failed", "passed"] = "failed" if problems else "passed"
    return Check(name, rule, status, len(problems), tuple(problems[:EXAMPLES]))


def differences(found: Mapping[str, int], expected: Mapping[str, int], where: str) -> list[str]:
    return [
        f"{kind}: {found.get(kind, 0):,} in the graph, {expected.get(kind, 0):,} in {where}"
        for kind in {**expected, **found}
        if found.get(kind, 0) != expected.get(kind, 0)
    ]
