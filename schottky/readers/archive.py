"""Unpack a zip of data files, so that it can be read as the folder that it was."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from schottky.errors import InputError
from schottky.messages import Message
from schottky.readers.cells import limits

#: A workbook is a zip too, with one of these in it.
_OF_A_WORKBOOK = re.compile(r"\[Content_Types\]\.xml|mimetype|xl/.*")
#: What no file name may hold on some system, and names that Windows keeps for devices.
_UNSAFE = re.compile(r'[\x00-\x1f<>:"|?*]|[. ]+$|^(?=(?i:con|prn|aux|nul|com\d|lpt\d)(\.|$))')


def is_archive(path: Path) -> bool:
    """Judged by content, or by its name if it is too damaged for that."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                return False
        with zipfile.ZipFile(path) as archive:
            return not any(map(_OF_A_WORKBOOK.fullmatch, archive.namelist()))
    except Exception:
        return path.suffix.casefold() == ".zip"


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """A temporary folder of the archive's name, with its files. No name in it can lead outside."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary, _UNSAFE.sub("_", path.stem))
        try:
            with zipfile.ZipFile(path) as archive:
                _unpack(archive, folder, path)
        except InputError:
            raise
        except Exception as error:  # Each kind of compression has errors of its own.
            raise InputError(Message("archive_damaged", path=path)) from error
        yield folder


def _unpack(archive: zipfile.ZipFile, folder: Path, path: Path) -> None:
    members = [one for one in archive.infolist() if not one.is_dir()]
    # No member is read past the size that it declares.
    size = sum(one.file_size for one in members)
    if len(members) > limits.MAX_ARCHIVE_FILES or size > limits.MAX_FILE_BYTES:
        most = {"most": limits.MAX_ARCHIVE_FILES, "limit_MB": limits.MAX_FILE_BYTES / 1e6}
        raise InputError(
            Message(
                "archive_too_large", (), path=path, count=len(members), size_MB=size / 1e6, **most
            )
        )
    folder.mkdir()
    for member in members:
        parts = [
            _UNSAFE.sub("_", one) for one in re.split(r"[/\\]", member.filename) if one.strip(".")
        ]
        if not parts or parts[0] == "__MACOSX":
            continue
        target = folder.joinpath(*parts)
        while target.exists():  # Two names may differ only in what this system cannot keep.
            target = target.with_name(f"_{target.name}")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(archive.read(member))
