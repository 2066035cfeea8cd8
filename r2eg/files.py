"""Reading the small files that people write, and writing files whole or not at all."""

import codecs
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from r2eg.errors import R2egError

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away, if they do."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    match [byte == 0 for byte in head[:4]]:
        case [False, True, False, True]:
            return "utf-16-le"
        case [True, False, True, False]:
            return "utf-16-be"
    return None


def read_text(path: Path, what: str) -> str:
    """A text file in UTF-8, UTF-16 or UTF-32. `what` names it in errors."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise R2egError(
            f"Cannot read the {what} {path}: {error.strerror}. Check the path."
        ) from None
    try:
        return content.decode(marked_encoding(content) or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise R2egError(
            f"The {what} {path} is not UTF-8 or UTF-16 text (line {line}). Save it as UTF-8."
        ) from None


def read_json(path: Path, what: str) -> Any:
    def refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise R2egError(f"The {what} {path} has {key!r} twice in one object. Keep one.")
            found[key] = value
        return found

    try:
        return json.loads(read_text(path, what), object_pairs_hook=refuse_repeats)
    except json.JSONDecodeError as error:
        raise R2egError(
            f"The {what} {path} is not valid JSON: {error.msg} at line {error.lineno}, "
            f"column {error.colno}. Correct it there."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block finishes."""
    if path.is_dir():
        raise R2egError(f"{path} is a folder. Name a file to write.")
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
