"""Names, conditions and queries as SQL for a source database."""

import re

_QUOTED = r"'[^']*'|\"[^\"]*\""
_COMMON = _QUOTED + r"|--[^\n]*|/\*.*?\*/"
_IN_COMMENT = r"(?!/\*|\*/)."
_NESTING = rf"|--[^\r\n]*|/\*(?:{_IN_COMMENT}|/\*(?:{_IN_COMMENT})*\*/)*\*/"
# What the dialect reads as one piece, whatever punctuation it holds.
_PIECES = {
    "sqlite": _COMMON + r"|`[^`]*`|\[[^\]]*\]",
    "mssql": _QUOTED + _NESTING + r"|\[(?:[^\]]|\]\])*\]",
    "postgresql": (
        _QUOTED
        + _NESTING
        + r"|[eE]'(?:[^'\\]|\\.|'')*'|(?P<tag>\$(?:[^\W\d]\w*)?\$).*?(?P=tag)|\w[\w$]*"
    ),
    "mysql": (
        r"'(?:[^'\\]|\\.)*'|\"(?:[^\"\\]|\\.)*\"|`[^`]*`|(?:--(?=\s|$)|#)[^\n]*|/\*(?!M?!).*?\*/"
    ),
}
_PIECES["mariadb"] = _PIECES["mysql"]


def backticked(text: str) -> str:
    """A name for MySQL, or for SQLite, which reads an unknown name in double quotes as text."""
    return "`" + text.replace("`", "``") + "`"


def mysql_literal(text: str) -> str:
    """In hex, which no `sql_mode` reads differently."""
    return f"_utf8mb4 X'{text.encode().hex()}'"


def enclosed(fragment: str, dialect: str) -> str:
    """A condition or query in parentheses that it cannot leave. Raises ValueError if it would."""
    if "\0" in fragment:
        raise ValueError("it holds a NUL character")
    depth, end = 0, None
    for match in re.finditer(_PIECES.get(dialect, _COMMON) + r"|/\*|\S", fragment, re.DOTALL):
        piece = match.group()
        if piece == ";":
            end = match.start() if end is None else end
        elif piece in ("'", '"', "/*"):
            raise ValueError(f"a {piece} in it is never closed")
        elif end is not None and not piece.startswith(("--", "/*", "#")):
            raise ValueError("it holds more than one statement")
        depth += (piece == "(") - (piece == ")")
        if depth < 0:
            break
    if depth:
        raise ValueError("its parentheses do not pair up")
    return f"({fragment[:end]}\n)"  # the line break ends a closing comment
