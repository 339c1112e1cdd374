"""Keeps a second process out of a run folder on a file system without locks, such as Lustre."""

import errno
import os
import socket
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from sensorfront.base.errors import InputError

_RENEW_SECONDS, _STALE_SECONDS = 10.0, 120.0


def locks_work(folder: Path) -> bool:
    """Whether a folder's file system can lock files. SQLite calls it "busy" when it cannot."""
    if sys.platform == "win32":
        return True
    import fcntl

    # Not the journal itself: closing it here would drop the locks that SQLite holds on it.
    record = folder / "run.json"
    try:
        with open(record, "rb") if record.exists() else tempfile.TemporaryFile(dir=folder) as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
    return True


def in_use(folder: Path) -> InputError:
    """The error for a folder that another process holds."""
    return InputError(f"{folder}: is in use by another process. Wait for it, or stop it.")


class Claim:
    """A file beside `path` that names this process, and that is renewed while it lives."""

    def __init__(self, path: Path) -> None:
        self._file = path.with_name(f".{path.name}.claim")
        if self._is_abandoned():
            self._file.unlink(missing_ok=True)
        try:
            with self._file.open("x", encoding="utf-8") as file:
                file.write(f"{socket.gethostname()} {os.getpid()}")
        except FileExistsError:
            error = in_use(path.parent)
            error.add_note(f"One that died on another computer lets go in {_STALE_SECONDS:g} s.")
            raise error from None
        self._released = threading.Event()
        threading.Thread(target=self._renew, daemon=True).start()

    def _is_abandoned(self) -> bool:
        try:
            host, _, process = self._file.read_text("utf-8").rpartition(" ")
            if host != socket.gethostname():
                return time.time() - self._file.stat().st_mtime > _STALE_SECONDS
            os.kill(int(process), 0)
        except ProcessLookupError:
            return True
        except (OSError, ValueError):
            pass
        return False

    def _renew(self) -> None:
        while not self._released.wait(_RENEW_SECONDS):
            with suppress(OSError):
                os.utime(self._file)

    def release(self) -> None:
        """Let other processes in."""
        if not self._released.is_set():
            self._released.set()
            with suppress(OSError):
                self._file.unlink()
