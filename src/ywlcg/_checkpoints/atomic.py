"""Replaces a file in one step, so that a crash leaves either the old one or the new."""

import errno
import os
import stat
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

_ACL = "system.posix_acl_access"
_OWNER_ONLY = 0o600
# The characters of the target's name that the temporary name keeps. Each takes up to 4 bytes, and
# some file systems allow a name only 143 bytes.
_NAME_KEPT = 24
# The errors which mean that an operation is not supported or allowed, and not that it failed.
_UNSUPPORTED = {errno.EACCES, errno.EPERM, errno.EINVAL, errno.EBADF, errno.ENOTSUP, errno.ENOSYS}


@contextmanager
def _if_supported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def _copy_acl(source: Path, target: Path) -> None:
    if sys.platform == "linux":
        with _if_supported():
            if _ACL in os.listxattr(source):
                os.setxattr(target, _ACL, os.getxattr(source, _ACL))
            elif _ACL in os.listxattr(target):  # inherited from the directory
                os.removexattr(target, _ACL)


def _copy_access(source: Path, target: Path) -> None:
    old = source.stat()
    if sys.platform != "win32" and target.stat().st_gid != old.st_gid:
        with _if_supported():
            os.chown(target, -1, old.st_gid)
    if target.stat().st_gid == old.st_gid:  # with another group, this mode could let others in
        _copy_acl(source, target)
        target.chmod(stat.S_IMODE(old.st_mode))


def _sync_directory(directory: Path) -> None:
    """Flush the directory, as a power cut could otherwise undo the rename."""
    with _if_supported():
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Give a new file, which takes the place of `path` if the block ends without an error."""
    target = Path(path).resolve()  # so that a link is written through, not replaced
    partial = target.with_name(f".{target.name[:_NAME_KEPT]}.{uuid.uuid4().hex[:8]}.partial")
    # Narrowing the mode later would not shut out a reader who has opened the file by then.
    mode = target.stat().st_mode & _OWNER_ONLY if target.exists() else 0o666
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            if target.exists():
                _copy_access(target, partial)
            os.fsync(file.fileno())
        os.replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)
    _sync_directory(target.parent)
