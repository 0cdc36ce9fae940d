"""The files behind a path: itself, the members of a zip or tar archive, or the sheets of a workbook.

Members are read into memory one at a time, and never written to disk. Whatever is compressed has a limit.
"""

import bz2
import csv
import gzip
import io
import lzma
import shutil
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from pcad_stream.errors import UserError, optional
from pcad_stream.readers.tables.paths import is_data
from pcad_stream.readers.tables.remote import fetched, is_remote

MOST_MEMBERS = 1_000_000
LARGEST_MEMBER, LARGEST_TOTAL = 2**30, 2**34  # Unpacked: of what is held in memory, and of what only passes through.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)
FAULTS = (ValueError, *_DAMAGE, tarfile.TarError, zipfile.BadZipFile, csv.Error)
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_HEAD_BYTES = 16_384
_EXACT_DIGITS = 15  # A spreadsheet keeps no more.


@dataclass(frozen=True)
class InputFile:
    path: Path  # A member's is under its archive's.
    head: bytes
    content: bytes | None = None  # Of a member.

    @classmethod
    def on_disk(cls, path: Path) -> "InputFile":
        with _unpacked(path) as file:
            return cls(path, file.read(_HEAD_BYTES))

    @classmethod
    def in_memory(cls, path: Path, content: bytes) -> "InputFile":
        return cls(path, content[:_HEAD_BYTES], content)

    def open(self, *, is_streamed: bool = False) -> IO[bytes]:
        if self.content is not None or len(self.head) < _HEAD_BYTES:
            return io.BytesIO(self.content or self.head)
        return _measured(self.path, LARGEST_TOTAL if is_streamed else LARGEST_MEMBER)

    @property
    def name(self) -> Path:
        """The path without the suffix of its compression."""
        return self.path.with_suffix("") if self.path.suffix.lower() in (".gz", ".bz2", ".xz") else self.path


@contextmanager
def within_memory() -> Iterator[None]:
    """Turn a MemoryError into a ValueError, so that a file that does not fit is skipped like any other bad one."""
    try:
        yield
    except MemoryError:
        raise ValueError("it does not fit in the memory that this process may use; split the file") from None


def sources_in(path: Path, report: Callable[[str], None]) -> Iterator[InputFile]:
    """Yield the files behind a path. A bad member of an archive is reported, and the rest go on."""
    with within_memory():
        if is_remote(path):
            yield from (InputFile.in_memory(file, content) for file, content in fetched(path))
            return
        source = InputFile.on_disk(path)
        if not _is_archive(source):
            yield source
        elif _is_workbook(source):
            yield from _sheets(source)
        else:
            yield from _members(source, report)


def _is_archive(source: InputFile) -> bool:
    return source.head.startswith(b"PK\3\4") or source.head[257:262] == b"ustar"


def _is_workbook(source: InputFile) -> bool:
    if not source.head.startswith(b"PK"):
        return False
    with source.open() as file, zipfile.ZipFile(file) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _unpacked(source: Path | bytes) -> IO[bytes]:
    file = source.open("rb") if isinstance(source, Path) else io.BytesIO(source)
    magic = file.read(5)
    file.seek(0)
    unpack = next((unpack for start, unpack in _UNPACKERS.items() if magic.startswith(start)), None)
    if unpack and isinstance(source, Path):
        file.close()
        return unpack(source)
    return unpack(file) if unpack else file


def _measured(source: Path | bytes, limit: int) -> IO[bytes]:
    """Open a file, after unpacking it once to check its size, since a compressed file states none to be trusted."""
    if not isinstance(file := _unpacked(source), io.BufferedReader | io.BytesIO):
        with file, suppress(*_DAMAGE):  # Reading it will say so, after the lines that are sound.
            while file.read(2**16):
                if file.tell() > limit:
                    raise _TooLarge(limit)
        file = _unpacked(source)
    return file


def _members(archive: InputFile, report: Callable[[str], None]) -> Iterator[InputFile]:
    total = 0
    for count, (name, size, open_member) in enumerate(_entries(archive), 1):
        if count > MOST_MEMBERS or total > LARGEST_TOTAL:
            raise _TooMany
        parts = [part for part in PurePosixPath(name.replace("\\", "/")).parts if part not in ("/", "..")]
        if not (open_member and parts and is_data(parts)):
            continue
        path = archive.path.joinpath(*parts)
        try:
            if size > LARGEST_MEMBER:
                raise _TooLarge(LARGEST_MEMBER)
            content = _content(_measured(_content(open_member()), LARGEST_MEMBER))
            total += len(content)
            member = InputFile.in_memory(path, content)
            if _is_workbook(member):
                yield from _sheets(member)
            elif _is_archive(member):
                raise ValueError("an archive inside an archive is not opened; unpack the outer one")
            else:
                yield member
        except (*FAULTS, RuntimeError) as error:  # The last is zipfile's, for a password or an unknown compression.
            total += LARGEST_MEMBER * isinstance(error, _TooLarge)
            report(f"{path}: {error}")


def _entries(archive: InputFile) -> Iterator[tuple[str, int, Callable[[], Any] | None]]:
    """Yield each entry's name, its size, and for a plain file a way to open it. No more than that size is ever read."""
    if archive.head.startswith(b"PK"):
        with archive.open() as file, zipfile.ZipFile(file) as zipped:
            for info in zipped.infolist():
                yield info.filename, info.file_size, None if info.is_dir() else partial(zipped.open, info)
    else:
        with _unpacked(archive.path) as file, tarfile.open(fileobj=file, mode="r|") as tarred:
            for entry in tarred:
                if entry.offset + entry.size > LARGEST_TOTAL + LARGEST_MEMBER:  # Passing over it would unpack it.
                    raise _TooMany
                yield entry.name, entry.size, partial(tarred.extractfile, entry) if entry.isfile() else None


class _TooMany(ValueError):
    def __init__(self) -> None:
        super().__init__(f"the rest: it has over {MOST_MEMBERS:,} entries or {LARGEST_TOTAL >> 30} GiB; unpack it")


class _TooLarge(UserError):
    def __init__(self, limit: int) -> None:
        super().__init__(f"it unpacks to over {limit / 2**30:g} GiB; unpack it yourself, or split it")


def _content(file: IO[bytes]) -> bytes:
    content = io.BytesIO()
    with within_memory(), file:
        shutil.copyfileobj(file, content)
    return content.getvalue()


def _sheets(workbook: InputFile) -> list[InputFile]:
    """Return each sheet as text, so that a title or a row of units is read as in any other table."""
    optional("openpyxl", "spreadsheets")
    import openpyxl

    with workbook.open() as file, warnings.catch_warnings(action="ignore"):
        if sum(info.file_size for info in zipfile.ZipFile(file).infolist()) > LARGEST_MEMBER:
            raise _TooLarge(LARGEST_MEMBER)
        try:
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            texts = {sheet.title: text for sheet in sheets if (text := _as_text(sheet)).strip()}
        except MemoryError:
            raise
        except Exception as error:  # openpyxl raises many kinds.
            raise ValueError(f"the workbook is damaged: {error}") from None
    if len(texts) <= 1:
        return [InputFile.in_memory(workbook.path, "".join(texts.values()).encode())]
    return [InputFile.in_memory(workbook.path / f"{title}.sheet", text.encode()) for title, text in texts.items()]


def _as_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    text = io.StringIO()
    rows = ([_cell_text(value) for value in row] for row in sheet.iter_rows(values_only=True))
    csv.writer(text, delimiter="\t").writerows(rows)
    return text.getvalue()


def _cell_text(value: object) -> str:
    if isinstance(value, int | float) and abs(value) >= 10**_EXACT_DIGITS:
        return f"{value:.{_EXACT_DIGITS}E}"  # Which is refused as an id.
    return "" if value is None else " ".join(str(value).split())
