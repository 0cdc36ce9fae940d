"""From what the user typed to files."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from pcad_stream.errors import UserError
from pcad_stream.formats.run_state import STATE_NAME
from pcad_stream.readers.tables import hats, remote

_NOT_DATA = re.compile(
    r"^[._]|^~\$|^(readme|licen[cs]e)|^data_thumbnail\.parquet$"
    r"|\.(md|rst|pdf|png|jpe?g|html|log|py|ipynb|sh|crc|avsc|unfinished)$",
    re.I,
)
_HIDDEN = (".", "__")


def expand(inputs: Sequence[str], catalog: Path | None) -> list[Path]:
    files: dict[Path, Path] = {}
    urls = dict.fromkeys(filter(remote.is_url, inputs))
    inputs = [text for text in inputs if text not in urls]
    matched = [(Path(match), os.path.exists(text)) for text in inputs for match in _matches(text)]
    if len(matched) == 1:
        hats.check_has_stars(matched[0][0])
    else:
        kept = set(hats.without_extras(path for path, _ in matched))
        matched = [(path, exact) for path, exact in matched if path in kept]
    for path, exact in matched:
        for file in _walk(path) if path.is_dir() else [path]:
            if not (catalog and file.resolve() == catalog.resolve() and (path.is_dir() or not exact)):
                files.setdefault(Path(os.path.abspath(file)), file)
    return [*files.values(), *dict.fromkeys(path for url in urls for path in remote.partitions(url))]


def _matches(text: str) -> list[str]:
    matches = [text] if os.path.exists(text) else sorted(glob.glob(os.path.expanduser(text), recursive=True))
    if not matches:
        raise UserError(f"no such file or folder: {text}")
    return matches


def _walk(folder: Path) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith(_HIDDEN))
        if STATE_NAME in names:  # It holds scores.
            folders.clear()
        elif (of_stars := hats.folders_of_stars(Path(root), names)) is not None:
            folders.clear()
            yield from (file for name in of_stars for file in _walk(Path(root, name)))
        else:
            yield from (Path(root, name) for name in sorted(names) if not _NOT_DATA.search(name))


def is_data(parts: Sequence[str]) -> bool:
    """Return whether a file in a folder or an archive is worth trying."""
    *folders, name = parts
    return not (_NOT_DATA.search(name) or any(folder.startswith(_HIDDEN) for folder in folders))
