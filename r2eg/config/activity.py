"""The syntax of an activity: text, `{Column}`, and `{{` or `}}` for a brace."""

import re
from dataclasses import dataclass

NO_VALUE = "(none)"

_TOKEN = re.compile(r"\{\{|\}\}|\{([^{}]+)\}|[{}]|[^{}]+")


@dataclass(frozen=True)
class Inserted:
    column: str


def parse_activity(template: str) -> tuple[str | Inserted, ...]:
    """Raises ValueError with a sentence for the user."""
    parts: list[str | Inserted] = []
    for token in _TOKEN.finditer(template):
        if token[0] in ("{", "}"):
            raise ValueError(
                f"{template!r} has a lone {token[0]!r}. Write {{Column}} for a value, "
                f"or {token[0] * 2} for the brace itself."
            )
        if token[1]:
            parts.append(Inserted(token[1]))
        else:
            parts.append(token[0][0] if token[0] in ("{{", "}}") else token[0])
    return tuple(parts)


def as_template(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
