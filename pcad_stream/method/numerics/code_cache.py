"""numba's cache of compiled code, made to mend itself and to say why a run compiles."""

import io
import logging
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from numba.core import caching

_ADVICE = "so every run compiles, for a minute or two; set NUMBA_CACHE_DIR to a folder that can be written"
_logged: set[str] = set()


def cache_of(function: Callable[..., Any]) -> Any:
    try:
        return _Cache(function)
    except RuntimeError:  # numba has found no folder that it can write.
        return _Nowhere()


def awaits_compiling(kernel: Any) -> bool:
    """Return whether a kernel has a cache on disk, and that cache is still empty."""
    cache = getattr(kernel, "_cache", None)
    return isinstance(cache, _Cache) and not kernel.signatures and not Path(cache._cache_file._index_path).exists()


class _Nowhere(caching.NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _tell("code_not_cached", f"there is nowhere to keep compiled code, {_ADVICE}")


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _tell("code_not_cached", f"cannot keep compiled code in {self.cache_path} ({error.strerror}), {_ADVICE}")


class _SealedFiles(caching.IndexDataCacheFile):
    """Cache files that end in a checksum, since damaged machine code might run. A file that fails is made anew."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        # A new index numbers its files from 1 again, and may name one that still holds the code for other types.
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_sound(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_sound(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[IO[bytes]]:
        content = io.BytesIO()
        yield content
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + _seal(content.getvalue()))  # pickle reads no further than its own end.


def _seal(content: bytes) -> bytes:
    return zlib.crc32(content, 1).to_bytes(4)  # From 0, four zeros would pass.


def _is_sound(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except FileNotFoundError:
        return False
    except OSError:
        content = b""
    is_sound = content[-4:] == _seal(content[:-4])
    if not is_sound:
        _tell("code_cache_damaged", f"compiled code in {Path(path).parent} is damaged or unreadable, and is made again")
    return is_sound


def _tell(event: str, text: str) -> None:
    """Log a warning once in each process. A daemon's log shows the fields, and a command shows the text."""
    if event not in _logged:
        _logged.add(event)
        logging.getLogger("pcad.compiling").warning(text, extra={"fields": {"event": event, "detail": text}})
