"""The scenarios that ship with cosim."""

import re
from pathlib import Path

from cosim.errors import InputError, brief, shown_path, suggest

_HERE = Path(__file__).parent
# A wheel carries them inside the package; a checkout has them beside it.
FOLDER = _HERE / "scenarios" if (_HERE / "scenarios").is_dir() else _HERE.parent / "scenarios"


def example_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy an example and all that it names, and return the paths, the scenario first."""
    name = name.removesuffix(".toml")
    if name not in example_names():
        raise InputError(f"{brief(name)} is not an example. {suggest(name, example_names())}")
    names = [f"{name}.toml"]
    for listed in names:  # grows as files name further files
        if listed.endswith(".toml"):
            text = (FOLDER / listed).read_text(encoding="utf-8")
            named = re.findall(r'"([\w/]+\.(?:toml|csv|py))[":]', text)
            names += [other for other in dict.fromkeys(named) if other not in names]
    names += ["data/README.md"] if any(one.startswith("data/") for one in names) else []
    files = {folder / one: (FOLDER / one).read_bytes() for one in names}
    try:
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(f"{shown_path(path)}: exists and differs. Name another folder.")
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{shown_path(folder)}: cannot write there: {error.strerror}.") from error
    return list(files)
