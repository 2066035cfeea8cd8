"""Which files of a path are tables, and how to get at their bytes."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, cast

from r2eg.errors import R2egError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
PARQUET_SUFFIXES = (".parquet", ".pq")
_GZIP_MAGIC = b"\x1f\x8b"


@dataclass(frozen=True)
class TableFile:
    path: Path
    member: str | None = None  # of a zip
    stamp: tuple[int, int] = field(init=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stamp", self._stamp())

    def __str__(self) -> str:
        return str(self.path) if self.member is None else f"{self.member} in {self.path}"

    @property
    def table(self) -> str:
        return _plain_name(self.member or self.path.name).stem

    @property
    def suffix(self) -> str:
        return _plain_name(self.member or self.path.name).suffix.lower()

    def _stamp(self) -> tuple[int, int]:
        status = self.path.stat()
        return status.st_size, status.st_mtime_ns

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with _reading(str(self)), ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(self.path.open("rb"))
            if self.member is not None:
                archive = stack.enter_context(zipfile.ZipFile(file))
                if archive.getinfo(self.member).flag_bits & 1:
                    raise R2egError(f"{self} is encrypted. Unpack it, and give the folder.")
                file = stack.enter_context(archive.open(self.member))
            is_gzip = file.read(len(_GZIP_MAGIC)) == _GZIP_MAGIC
            file.seek(0)
            if is_gzip:
                file = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=file)))
            yield file
            if self._stamp() != self.stamp:
                raise R2egError(f"{self} changed while it was read. Run again once it is complete.")


def is_tabular(path: Path) -> bool:
    """Whether the path is a folder, or is named like a file of tables."""
    return path.is_dir() or _is_table(path.name) or path.suffix.lower() == ".zip"


def find_files(path: Path) -> tuple[list[TableFile], list[str]]:
    """The files that hold tables, and the names of all others. Subfolders are not entered."""
    files: list[TableFile] = []
    others: list[str] = []
    with _reading(str(path)):
        for entry in sorted(path.iterdir()) if path.is_dir() else [path]:
            if entry != path and _is_hidden(entry.name):
                continue
            if entry.is_file() and _is_table(entry.name):
                files.append(TableFile(entry))
            elif entry.is_file() and entry.suffix.lower() == ".zip":
                with _reading(str(entry)), zipfile.ZipFile(entry) as archive:
                    names = [item.filename for item in archive.infolist() if not item.is_dir()]
                names = sorted(name for name in names if not _is_hidden(name))
                for name in names:
                    # Some tools name the only member after the archive, or give it no suffix.
                    if _is_table(name) or (len(names) == 1 and _suffix(name) in ("", ".zip")):
                        files.append(TableFile(entry, name))
                    else:
                        others.append(f"{name} in {entry.name}")
            else:
                others.append(entry.name + "/" * entry.is_dir())
    return files, others


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise R2egError(f"{what} is damaged or cut short ({error}). Copy it again.") from None
    except NotImplementedError as error:
        raise R2egError(f"Cannot unpack {what}: {error}. Unpack it, and give the folder.") from None
    except OSError as error:
        raise R2egError(
            f"Cannot read {what}: {error.strerror or error}. Check the file and its permissions."
        ) from None


def _plain_name(name: str) -> PurePosixPath:
    return PurePosixPath(name[:-3] if name.lower().endswith(".gz") else name)


def _suffix(name: str) -> str:
    return _plain_name(name).suffix.lower()


def _is_table(name: str) -> bool:
    return _suffix(name) in TEXT_SUFFIXES + PARQUET_SUFFIXES


def _is_hidden(name: str) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(name).parts)
