"""Read I-V curves from the files that instruments, programs and people write.

A file goes through `cells` (rows of cells), `layout` (tables, amended by `formats`), `meaning`
(what the headings say, with `vocabulary`) and `curves` (which columns, rows and temperature).
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Unpack

from schottky import faults
from schottky.curve import Curve, positive_number
from schottky.errors import InputError
from schottky.keywords import require_known_keywords
from schottky.messages import Message, keywords_of
from schottky.readers import run_folder
from schottky.readers.archive import is_archive, unpacked
from schottky.readers.curves.density import with_area
from schottky.readers.files import read_file
from schottky.readers.options import AmbiguousFileError, ReadArguments, ReadOptions

__all__ = [
    "AmbiguousFileError",
    "ReadArguments",
    "ReadOptions",
    "data_files",
    "read_curves",
    "read_path",
    "with_given_temperature",
]

_NOT_DATA = re.compile(
    r"[.~].*|thumbs\.db|desktop\.ini|summary\.csv|results\.xlsx|readme.*|licen[cs]e(\.txt)?"
    r"|.*\.(png|jpe?g|gif|bmp|tiff?|svg|eps|pdf|html?|docx?|pptx?|md|tex|json|toml|ya?ml|py|ipynb"
    r"|m|vi|lib|cir|opju?|zip|bak|tmp|lnk)",
    re.IGNORECASE,
)


def read_curves(
    path: str | PathLike[str], *, area_cm2: float | None = None, **reading: Unpack[ReadArguments]
) -> list[Curve]:
    """The curves of a file, of every data file in a folder or a zip, or of a run's complete sweeps.

    Readings come in file order, in V and A; an overflowed current is nan. Keywords, for what a
    file does not say or says wrongly:

    - `temperature_K`; or `temperature_column`, and `temperature_unit` ("K" or "C")
    - `area_cm2`, by which a current density is multiplied
    - `voltage_column`, `current_column`: a name, a number from 1, or a list of these
    - `voltage_unit`, `current_unit`: such as "mV", "uA" or "mA/cm2"
    - `decimal` ("." or ","), `encoding`, and a workbook's `sheet`

    Raises InputError, or its subclass AmbiguousFileError where one of these keywords would help.
    """
    require_known_keywords(read_curves, reading, ReadArguments.__annotations__)
    curves, errors = read_path(Path(path), ReadOptions(**reading))
    if errors:
        raise next(iter(errors.values()))
    if area_cm2 is None:
        return curves
    return [with_area(curve, positive_number("The area", area_cm2)) for curve in curves]


def read_path(
    path: Path, options: ReadOptions, on_progress: Callable[[int, int], None] | None = None
) -> tuple[list[Curve], dict[str, InputError]]:
    """The curves that can be read, and by name the files that cannot."""
    try:
        if is_archive(path):
            return _read_archive(path, options, on_progress)
        readers = _readers(path, options)
    except InputError as error:
        return [], {path.name: error}
    curves: list[Curve] = []
    errors: dict[str, InputError] = {}
    for done, (name, read) in enumerate(readers.items(), 1):
        try:
            curves += [with_given_temperature(curve, options.temperature_K) for curve in read()]
        except InputError as error:
            errors[name] = error.with_traceback(None)
        except Exception as error:  # A fault of ours on one odd file must not end a batch.
            faults.log.error("A reader failed", exc_info=error)
            errors[name] = InputError(Message("reader_broke_down", name=name, error=error))
        if on_progress and len(readers) > 1:
            on_progress(done, len(readers))
    return curves, errors


def _read_archive(
    path: Path, options: ReadOptions, on_progress: Callable[[int, int], None] | None
) -> tuple[list[Curve], dict[str, InputError]]:
    """Every folder in it. A curve's name has its folder only where there are several."""
    curves: list[Curve] = []
    errors: dict[str, InputError] = {}
    with unpacked(path) as top:
        folders = list(_data_folders(top))
        if not folders:
            raise InputError(Message("folder_empty", folder=path))
        for folder in folders:
            inside = folder.relative_to(top)
            prefix = f"{inside.as_posix()}/" if len(folders) > 1 and inside.parts else ""
            notes = [Message("archive_overrides")] if (folder / "overrides.json").exists() else []
            found, failed = read_path(folder, options, on_progress)
            for one in found:
                file = one.file and path.absolute() / one.file.relative_to(top)
                source, said = prefix + one.source, (*one.notes, *notes)
                curves.append(replace(one, file=file, source=source, notes=said))
            for name, error in failed.items():
                error.args = (error.message.reworded(error.message.replace(str(top), str(path))),)
                if isinstance(error, AmbiguousFileError):
                    error.path = path
                errors[prefix + name] = error
    return curves, errors


def _data_folders(folder: Path) -> Iterator[Path]:
    """This folder and those below it, as far as they hold data. A run counts as one."""
    if run_folder.is_run_folder(folder):
        yield folder
        return
    entries = sorted(folder.iterdir())
    if any(one.is_file() and not _NOT_DATA.fullmatch(one.name) for one in entries):
        yield folder
    for one in entries:
        if one.is_dir() and not one.name.startswith("."):
            yield from _data_folders(one)


def with_given_temperature(curve: Curve, given_K: float | None) -> Curve:
    """The curve at the temperature that the user gave, if they gave one."""
    own_K = curve.temperature_K
    if given_K is None:
        return curve
    notes = [note for note in curve.notes if not is_about_temperature(note)]
    if own_K is not None and abs(own_K - given_K) > 2:
        notes.append(Message("temperature_replaced", given_K=given_K, own_K=own_K))
    return replace(
        curve,
        temperature_K=given_K,
        temperature_origin="the temperature option",
        notes=tuple(notes),
    )


def is_about_temperature(note: str) -> bool:
    return any(keyword.startswith("temperature") for keyword in keywords_of(note))


def _readers(path: Path, options: ReadOptions) -> dict[str, Callable[[], list[Curve]]]:
    if not path.is_dir():
        return {path.name: partial(_read_file, path, options)}
    if run_folder.is_run_folder(path):
        manifest = run_folder.read_manifest(path)
        return {
            str(entry.get("file")): partial(_read_sweep, path, entry, manifest)
            for entry in run_folder.complete_sweeps(manifest)
        }
    return {file.name: partial(_read_file, file, options) for file in data_files(path)}


def _read_sweep(folder: Path, entry: dict, manifest: dict) -> list[Curve]:
    return [run_folder.read_sweep(folder, entry, manifest)]


def _read_file(path: Path, options: ReadOptions) -> list[Curve]:
    as_written = options == ReadOptions(temperature_K=options.temperature_K)
    sweep = run_folder.read_own_sweep(path) if as_written else None
    return [replace(sweep, source=path.name)] if sweep else read_file(path, options)


def data_files(folder: Path) -> list[Path]:
    """The files of a folder that may hold data, in natural order: 80K before 100K."""
    try:
        files = [f for f in folder.iterdir() if f.is_file() and not _NOT_DATA.fullmatch(f.name)]
    except OSError as error:
        raise InputError(Message("folder_unreadable", folder=folder, why=error.strerror)) from error
    if not files:
        raise InputError(Message("folder_empty", folder=folder))
    return sorted(files, key=lambda f: re.sub(r"\d+", lambda m: m[0].zfill(12), f.name.casefold()))
