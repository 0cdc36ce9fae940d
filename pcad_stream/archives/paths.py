"""From what the user typed to files."""

import glob
import gzip
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, cast

from pcad_stream.errors import UserError

_NOT_DATA = re.compile(r"^[._]|^~\$|^(readme|licen[cs]e)|\.(md|rst|pdf|png|jpe?g|html|log|py|ipynb|sh|crc|avsc)$", re.I)


def expand(inputs: Sequence[str], catalog: Path | None) -> list[Path]:
    files: dict[Path, Path] = {}
    for text in inputs:
        exact = os.path.exists(text)
        matches = [text] if exact else sorted(glob.glob(os.path.expanduser(text), recursive=True))
        if not matches:
            raise UserError(f"no such file or folder: {text}")
        for path in map(Path, matches):
            for file in _walk(path) if path.is_dir() else [path]:
                if not (catalog and file.resolve() == catalog.resolve() and (path.is_dir() or not exact)):
                    files.setdefault(Path(os.path.abspath(file)), file)
    return list(files.values())


def _walk(folder: Path) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        yield from (Path(root, name) for name in sorted(names) if not _NOT_DATA.search(name))


def open_plain(path: Path) -> IO[bytes]:
    """The file's bytes, unzipped if they are gzip."""
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if zipped else path.open("rb")


def bare(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
