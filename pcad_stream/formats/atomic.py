"""Writing a file so that a crash leaves the old one or the new one, never half."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pcad_stream.errors import UserError


def check_writable(path: Path) -> None:
    """Raise UserError if the file could not be written, so that a command can fail before its long work."""
    if path.is_dir():
        raise UserError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise UserError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        if not os.access(path, os.W_OK):
            raise UserError(f"cannot write {path}: Permission denied")
        return
    folder = path.resolve().parent
    check_takes_files(folder, path)
    is_sticky = path.exists() and folder.stat().st_mode & stat.S_ISVTX  # As in /tmp, only an owner may replace it.
    if is_sticky and os.geteuid() not in (0, path.stat().st_uid, folder.stat().st_uid):
        raise UserError(f"cannot write {path}: it belongs to another user")


def check_takes_files(folder: Path, wanted: Path) -> None:
    """Raise UserError, naming the file `wanted`, if no file can be made in `folder`.

    It tries to make one, since a folder's mode says nothing of a read-only mount or a server's own rules.
    """
    try:
        tempfile.TemporaryFile(prefix=".", dir=folder).close()
    except OSError as error:
        raise UserError(f"cannot write {wanted}: no file can be made in {folder} ({error.strerror})") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` if the block ends with no error."""
    check_writable(path)
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        yield path
        return
    path = path.resolve()
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
