"""One visitor's uploaded files, in a temporary folder of their own."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from liv_dashboard.data.readers import limits
from liv_dashboard.errors import InputError

MAX_FILES = 2000


@dataclass
class _Upload:
    path: Path
    chunks: int
    received: int = 0
    size: int = 0


class Uploads:
    """Files arrive in chunks, go straight to disk, and are counted here."""

    def __init__(self) -> None:
        self.used = False
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._files: dict[str, _Upload] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._files

    @property
    def paths(self) -> tuple[str, ...]:
        """The files that have arrived whole."""
        whole = [file for file in self._files.values() if file.received == file.chunks]
        return tuple(sorted(str(file.path) for file in whole))

    @property
    def arriving(self) -> bool:
        """Whether a file has arrived only in part."""
        return len(self.paths) < len(self._files)

    @property
    def sizes(self) -> dict[str, int | None]:
        """The bytes of each file by the name that it came with, or None if it is not whole."""
        files = sorted(self._files.items())
        return {name: f.size if f.received == f.chunks else None for name, f in files}

    def receive(self, name: str, chunk: int, chunks: int, data: bytes) -> None:
        """Store chunk number `chunk` of `chunks`, counted from 1. A refused file is deleted."""
        if chunk == 1:
            self._begin(name, chunks)
        if (file := self._files.get(name)) is None:
            return  # the rest of a file that was refused or removed
        file.received, file.size = file.received + 1, file.size + len(data)
        try:
            if chunk != file.received or chunk > file.chunks:
                raise InputError(f"A part of {name} was lost on the way. Add the file again.")
            if sum(other.size for other in self._files.values()) > limits.max_upload_bytes():
                raise InputError(
                    f"With {name} your uploads pass the limit of "
                    f"{limits.max_upload_bytes() / 1e6:,g} MB. Remove files, or run "
                    "liv-dashboard on your own machine."
                )
            with file.path.open("ab") as stream:
                stream.write(data)
        except (InputError, OSError) as error:
            self.remove(name)
            if isinstance(error, OSError):
                raise InputError(f"The server could not store {name}: {error.strerror}.") from None
            raise

    def remove(self, name: str) -> None:
        """Delete one file."""
        if file := self._files.pop(name, None):
            file.path.unlink(missing_ok=True)

    def clear(self) -> None:
        """Delete every file."""
        self._files.clear()
        if self._folder is not None:
            self._folder.cleanup()
            self._folder = None

    def _begin(self, name: str, chunks: int) -> None:
        self.remove(name)
        if len(self._files) >= MAX_FILES:
            raise InputError(f"With {name} your uploads pass the limit of {MAX_FILES} files.")
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="liv-uploads-")
        self.used = True
        # The name stays recognisable, and cannot lead out of the folder.
        safe = re.sub(r"[\x00-\x1f/\\:]", "_", name).lstrip(". ") or "file"
        safe = safe.encode(errors="replace")[-200:].decode(errors="ignore")
        path = Path(self._folder.name, safe)
        while any(path == file.path for file in self._files.values()):
            path = path.with_name(f"_{path.name}")
        self._files[name] = _Upload(path, max(chunks, 1))
