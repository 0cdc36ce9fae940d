"""From what the user typed to files."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from pcad_stream.errors import UserError

_NOT_DATA = re.compile(r"^[._]|^~\$|^(readme|licen[cs]e)|\.(md|rst|pdf|png|jpe?g|html|log|py|ipynb|sh|crc|avsc)$", re.I)
_HIDDEN = (".", "__")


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
        folders[:] = sorted(name for name in folders if not name.startswith(_HIDDEN))
        yield from (Path(root, name) for name in sorted(names) if not _NOT_DATA.search(name))


def is_data(parts: Sequence[str]) -> bool:
    """Whether a file in a folder or an archive is worth trying."""
    *folders, name = parts
    return not (_NOT_DATA.search(name) or any(folder.startswith(_HIDDEN) for folder in folders))
