"""Which files of a HATS catalogue hold its stars. The rest are metadata, or copies of stars, as in a margin."""

import os
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pcad_stream.errors import UserError

_PROPERTIES = ("collection.properties", "hats.properties", "properties")
_METADATA = re.compile(
    r"(.*\.)?properties|partition_(join_)?info\.csv|(point_map|skymap[.\d]*)\.fits|_(common_)?metadata"
    r"|(data_thumbnail|per_partition_statistics)\.parquet"
)


class _Catalog(NamedTuple):
    folder: Path
    kind: str
    primary: str | None  # The folder of a collection's stars.

    @property
    def has_stars(self) -> bool:
        return self.kind in ("object", "source")


def folders_of_stars(folder: Path, names: list[str]) -> list[str] | None:
    """Return the only folders to read, if a folder with these `names` is the top of a catalogue or a collection."""
    catalog = _catalog_at(folder) if any(name in names for name in _PROPERTIES) else None
    if catalog is None:
        return None
    if catalog.primary is None:
        return ["dataset"] if catalog.has_stars else []
    if not (folder / catalog.primary).is_dir():
        raise UserError(f"the HATS collection {folder} lacks its main catalogue, {catalog.primary}")
    return [catalog.primary]


def without_extras(paths: Iterable[Path]) -> list[Path]:
    """Leave a catalogue's metadata and margins out of the files and folders that a glob has matched."""

    @cache
    def around(folder: Path) -> _Catalog | None:
        return _catalog_at(folder) or (around(folder.parent) if folder.parent != folder else None)

    def is_extra(path: Path) -> bool:
        catalog = around(Path(os.path.abspath(path if path.is_dir() else path.parent)))
        if catalog is None:
            return False
        return bool(_METADATA.fullmatch(path.name)) or not (catalog.has_stars or catalog.primary)

    return [path for path in paths if not is_extra(path)]


def check_has_stars(folder: Path) -> None:
    catalog = _catalog_at(folder)
    if catalog and not (catalog.has_stars or catalog.primary):
        raise UserError(f"{folder} is a HATS {catalog.kind} catalogue; name the main catalogue, or its collection")


def _catalog_at(folder: Path) -> _Catalog | None:
    for name in _PROPERTIES:
        try:
            text = (folder / name).read_text("latin-1")
        except OSError:
            continue
        given = dict(re.findall(r"^(\w+)[ \t]*=[ \t]*(.*?)\s*$", text.replace("\\", ""), re.MULTILINE))
        if name == "collection.properties" and "hats_primary_table_url" in given:
            return _Catalog(folder, "collection", given["hats_primary_table_url"])
        if "dataproduct_type" in given and (folder / "dataset").is_dir():
            return _Catalog(folder, given["dataproduct_type"], None)
    return None


def is_pixel(path: Path) -> bool:
    """Return whether a file holds one pixel of the sky, as those of a HATS catalogue do."""
    return any(part.startswith("Npix=") for part in path.parts)
