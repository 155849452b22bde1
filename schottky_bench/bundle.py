"""`python run.py bundle DIR`: a copy of the project that holds every library it needs."""

import argparse
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from email import message_from_bytes
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
_BESIDE_THE_PACKAGES = ("run.py", "window.pyw", "pyproject.toml", "README.md", "docs", "examples")
# The build system asks for this only once an editable installation is under way.
_FOR_EDITABLE = "editables"
#: By the start of a platform's name: sys_platform, platform_system and os_name.
_SYSTEMS = {"win": ("win32", "Windows", "nt"), "macosx": ("darwin", "Darwin", "posix")}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python run.py bundle", description=__doc__.partition(": ")[2])
    parser.add_argument("folder", metavar="DIR", type=Path, help="a new folder")
    parser.add_argument(
        "--platform", help="the other PC's, such as win_amd64 [default: this one's]"
    )
    parser.add_argument(
        "--python-version",
        default=f"{sys.version_info[0]}.{sys.version_info[1]}",
        help="the other PC's [default: %(default)s]",
    )
    options = parser.parse_args(arguments)
    folder, version = options.folder.resolve(), options.python_version
    if not re.fullmatch(r"3\.(1[1-9]|[2-9]\d)", version):
        parser.error(f"--python-version takes 3.11 or later, in two numbers, not {version!r}.")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        parser.error(f"{folder} already exists and is not empty. Choose a new folder.")
    made_for = f"Python {version} on {options.platform or sysconfig.get_platform()}"
    try:
        _make(folder, options.platform, version)
        (folder / "wheels/made-for.txt").write_text(f"{made_for}\n", encoding="utf-8")
    except (OSError, subprocess.CalledProcessError) as error:
        shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, OSError):
            sys.exit(f"Cannot write {folder}: {error.strerror}. Choose another folder.")
        sys.exit(f"The libraries for {made_for} could not be fetched. Check that, and the network.")
    print(f"{folder} is for {made_for}. Copy it to that PC, and there run: python run.py demo")


def _make(folder: Path, platform: str | None, version: str) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    wanted = [*project["project"]["dependencies"], *project["build-system"]["requires"]]
    (wheels := folder / "wheels").mkdir(parents=True)
    download(wheels, [*wanted, _FOR_EDITABLE], platform, version)
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    for name in (*packages, *_BESIDE_THE_PACKAGES):
        if (source := ROOT / name).is_dir():
            ignore = shutil.ignore_patterns(
                "__pycache__", *[folder.name] * (source in folder.parents)
            )
            shutil.copytree(source, folder / name, ignore=ignore)
        else:
            shutil.copy(source, folder)


def download(wheels: Path, wanted: list[str], platform: str | None, version: str) -> None:
    """Pip leaves out what only another system needs, so that is asked for by name."""
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--disable-pip-version-check"]
    pip += ["--only-binary", ":all:", "--dest", str(wheels), "--python-version", version]
    pip += ["--platform", platform] if platform else []
    environment = {"python_version": version, "python_full_version": f"{version}.0"}
    if platform:
        known = (names for start, names in _SYSTEMS.items() if platform.startswith(start))
        names = next(known, ("linux", "Linux", "posix"))
        environment |= zip(("sys_platform", "platform_system", "os_name"), names, strict=True)
    asked: list[str] = []
    while new := [one for one in (_lacking(wheels, environment) or wanted) if one not in asked]:
        asked += new
        subprocess.run([*pip, *asked], check=True, stdout=sys.stderr)


def _lacking(wheels: Path, environment: dict[str, str]) -> list[str]:
    """What these wheels need on that system, and is not among them."""
    present, needed = set(), list[Requirement]()
    for path in wheels.glob("*.whl"):
        with zipfile.ZipFile(path) as wheel:
            name = next(n for n in wheel.namelist() if re.fullmatch(r"[^/]+-info/METADATA", n))
            metadata = message_from_bytes(wheel.read(name))
        present.add(canonicalize_name(metadata["Name"]))
        needed += map(Requirement, metadata.get_all("Requires-Dist", []))
    return sorted(
        {
            f"{one.name}{one.specifier}"
            for one in needed
            if canonicalize_name(one.name) not in present
            and one.marker
            and one.marker.evaluate(environment | {"extra": ""})
        }
    )


if __name__ == "__main__":
    main()
