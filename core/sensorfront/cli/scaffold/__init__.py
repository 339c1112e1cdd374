"""Writes a small plugin package that installs and passes its tests as it is."""

import re
from pathlib import Path

from sensorfront.base.errors import InputError
from sensorfront.registry import Registry

_TEMPLATE = Path(__file__).parent / "template"
_LONGEST = 60


def write_package(name: str, parent: Path, registry: Registry) -> Path:
    """Write the folder `name`, with the package `sensorfront-NAME` and the problem `NAME`."""
    if not re.fullmatch(r"[A-Za-z0-9]+([-_][A-Za-z0-9]+)*", name) or len(name) > _LONGEST:
        raise InputError(
            f"{name!r:.80} cannot name a package. Use up to {_LONGEST} of a to z, digits and "
            "single hyphens between them, as in radar-2. It is written in the working folder."
        )
    folder, problem = parent / name, re.sub(r"^sensorfront[-_]", "", name.lower())
    package = "sensorfront_" + problem.replace("-", "_")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder}: exists already. Choose another name.")
    installed = {str(entry.target).partition(".")[0] for entry in registry.every_entry()}
    taken = ("new", *registry.names("problem"), *registry.names("example"))
    if package in installed or problem in taken:
        raise InputError(f"{name!r} is taken by what is installed. Choose another name.")
    try:
        for source in sorted(_TEMPLATE.rglob("*.in")):
            inside = source.relative_to(_TEMPLATE).with_suffix("").as_posix()
            target = folder / inside.replace("package", package)
            text = source.read_text("utf-8").replace("$package", package)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(text.replace("$name", problem), "utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}).") from None
    return folder
