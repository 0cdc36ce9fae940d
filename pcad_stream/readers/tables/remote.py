"""A HATS catalogue at a URL, through `hats`, as LSDB opens it. Its paths are that library's, and act like ours."""

import importlib.util
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import urlsplit

from pcad_stream.errors import Unavailable, UserError

_PATIENCE = 60  # Seconds without a byte. A large partition may take any time in all.


def is_url(text: str) -> bool:
    return bool(re.match(r"[a-z][a-z\d]+://", text))


def is_remote(path: Path) -> bool:
    return not isinstance(path, PurePath)


def partitions(url: str) -> list[Path]:
    if "@" in urlsplit(url).netloc:
        raise UserError("a URL must hold no name or password, since it is printed; copy the catalogue to a disk")
    if importlib.util.find_spec("hats") is None:
        raise UserError("hats is needed for a catalogue at a URL: install pcad-stream with its `hats` extra")
    import aiohttp
    import hats

    timeout = aiohttp.ClientTimeout(sock_connect=_PATIENCE, sock_read=_PATIENCE)
    options = {"client_kwargs": {"timeout": timeout}} if url.startswith("http") else {}
    try:
        found: Any = hats.read_hats(url.rstrip("/"), read_moc=False, storage_options=options)
        catalog = getattr(found, "main_catalog", found)
        kind = catalog.catalog_info.catalog_type
        paths = list(catalog.get_pixel_paths()) if kind in ("object", "source") else None
    except FileNotFoundError:
        raise UserError(f"no HATS catalogue answers at {url}; any other file must be downloaded first") from None
    except Exception as error:  # Each protocol's library has its own kinds.
        raise UserError(f"cannot open the HATS catalogue at {url}: {error or type(error).__name__}") from None
    if paths is None:
        raise UserError(
            f"{url} is a HATS {getattr(kind, 'value', kind)} catalogue; name the main catalogue, or its collection"
        )
    return paths


def fetched(partition: Path) -> Iterator[tuple[Path, bytes]]:
    """Yield the path and the bytes of each file of a partition, which is a file or a folder of them."""
    with _reaching(partition):
        files = [partition]
        if not partition.suffix:
            files = sorted((file for file in partition.iterdir() if file.suffix in (".parquet", ".pq")), key=str)
    if not files:
        raise Unavailable(f"cannot fetch {partition}: the server lists no Parquet files there")
    for file in files:
        with _reaching(file):
            content = file.fs.cat_file(file.path)  # type: ignore[attr-defined]
        yield file, content


@contextmanager
def _reaching(path: Path) -> Iterator[None]:
    """Turn a failed fetch into Unavailable. Such a file must not be skipped, or the result would lack its stars."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise Unavailable(f"cannot fetch {path}: {type(error).__name__}: {error}") from None
