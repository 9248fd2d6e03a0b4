"""Claims a folder for results, and writes small files there whole or not at all."""

import errno
import itertools
import os
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import orjson
from filelock import FileLock, Timeout

from cosim.errors import InputError, shown_path
from cosim.runs.columns import LOCK, SCENARIO
from cosim.whole_files import write_whole


def new_folder(title: str) -> Path:
    """A folder under `runs/` that nobody else has."""
    stem = re.sub(r"[^\w-]+", "-", title).strip("-")[:60] or "run"
    for number in itertools.count(1):
        folder = Path("runs", f"{stem}-{number:03d}")
        try:
            folder.parent.mkdir(exist_ok=True)
            if not folder.exists():
                folder.mkdir()
                break
        except OSError as error:
            if not folder.exists():
                raise InputError(f"cannot make {folder}: {error.strerror}. Use --out.") from error
    return folder


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out. The system lifts the lock if this process dies."""
    lock = FileLock(folder / LOCK, timeout=0.2)  # a reader may be testing it just now
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout as error:
        message = "another run is writing there. Wait for it, or choose another --out."
        raise InputError(f"{shown_path(folder)}: {message}") from error
    except OSError as error:
        message = f"cannot write there: {error.strerror}. Choose another --out."
        raise InputError(f"{shown_path(folder)}: {message}") from error
    try:
        yield
    finally:
        lock.release()


def is_being_written(folder: Path) -> bool:
    if not (folder / LOCK).exists():
        return False
    try:
        with FileLock(folder / LOCK, blocking=False):
            return False
    except Timeout:
        return True
    except OSError:  # a folder that we cannot write to
        return False


def make_room(
    folder: Path, names: Collection[str], source: str, *, ours: bool, force: bool
) -> None:
    """Clear earlier results, if allowed to. Files that are not our own are never touched.

    If `source`, the scenario being played, lies here, it is not cleared but replaced later.
    """
    taken = [name for name in names if os.path.lexists(folder / name)]
    if taken and not ours:
        raise InputError(
            f"{shown_path(folder)}: holds {taken[0]}, which is not from an earlier run of this "
            "command. Choose another --out."
        )
    if taken and not force:
        raise InputError(
            f"{shown_path(folder)}: already holds results. Choose another --out, or add --force."
        )
    if Path(source).resolve().parent == folder.resolve():
        taken = [name for name in taken if name not in (SCENARIO, "inputs")]
    for path in (folder / name for name in taken):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


def status_after(error: BaseException) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "disk_full"
    return "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"


def write_json(path: Path, value: object) -> None:
    write_whole(path, orjson.dumps(value, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE))


class Lines:
    """A file that grows by whole lines, even when the disk fills or Ctrl-C strikes."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("ab", buffering=0)
        self._size = path.stat().st_size
        self.pending: list[bytes] = []
        self.add = self.pending.append

    def flush(self) -> None:
        content = memoryview(b"".join(self.pending))
        self.pending.clear()
        try:
            rest = content
            while rest:
                rest = rest[self._file.write(rest) :]
        except BaseException:
            written = bytes(content[: os.fstat(self._file.fileno()).st_size - self._size])
            self._size += written.rfind(b"\n") + 1
            self._file.truncate(self._size)
            raise
        self._size += len(content)

    def close(self) -> None:
        self._file.close()
