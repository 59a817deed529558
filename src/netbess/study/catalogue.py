"""The bundled studies. `networks/NAME/study.toml` is NAME, and `networks/NAME/OTHER.toml` is NAME-OTHER."""

import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netbess.bundled import NETWORKS
from netbess.errors import InputError, suggestion

STUDY_FILE = "study.toml"


def bundled_paths() -> dict[str, Path]:
    """Return each bundled study's file, by name."""
    return dict(sorted((short_name(path), path) for path in NETWORKS.glob("*/*.toml")))


def bundled_studies() -> dict[str, str]:
    """Return each bundled study's description, which is the first line of its file."""
    return {
        name: path.read_text("utf-8").partition("\n")[0].lstrip("# ")
        for name, path in bundled_paths().items()
    }


def short_name(path: Path) -> str:
    return path.parent.name if path.name == STUDY_FILE else f"{path.parent.name}-{path.stem}"


def find_study(path_or_name: str | Path) -> Path:
    """Return the file that is meant: a file, else a folder's study.toml, else a bundled study."""
    if not isinstance(path_or_name, str | os.PathLike):
        kind = type(path_or_name).__name__
        raise InputError(
            f"a study is a path or a bundled name, not a {kind}; Study(**tables) builds one in code"
        )
    path, bundled = Path(path_or_name), bundled_paths()
    try:
        if path.is_file():
            return path
        if (path / STUDY_FILE).is_file():
            return path / STUDY_FILE
        if str(path_or_name) in bundled:
            return bundled[str(path_or_name)]
        if path.is_dir():
            raise InputError(f"{path}: this folder holds no {STUDY_FILE}; name the study's file")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: no such file")
    raise InputError(f"{path}: no such file or bundled study; {suggestion(str(path), bundled)}")


def copy_study(name: str, folder: str | Path) -> list[Path]:
    """Copy a bundled study, with the files that it reads, and return what was written, the study first."""
    bundled, folder = bundled_paths(), Path(folder)
    if name not in bundled:
        raise InputError(f'no bundled study is named "{name}"; {suggestion(name, bundled)}')
    copies = {folder / STUDY_FILE: bundled[name]}
    copies |= {folder / path.relative_to(bundled[name].parent): path for path in _inputs(bundled[name])}
    if taken := [path for path in copies if path.exists() or path.is_symlink()]:
        raise InputError(*(f"{path}: already exists, and is kept; choose another folder" for path in taken))
    try:
        for copy, original in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            with copy.open("xb") as file:
                file.write(original.read_bytes())
    except OSError as error:
        raise InputError(f"{folder}: can't write the study there: {error.strerror}") from None
    return list(copies)


def _inputs(study: Path) -> Iterator[Path]:
    """Yield the files beside a study that it names, and the tables in a folder that it names."""
    for text in _texts(tomllib.loads(study.read_text("utf-8"))):
        path = study.parent / text
        yield from sorted(path.glob("*.csv")) if path.is_dir() else [path] if path.is_file() else []


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
