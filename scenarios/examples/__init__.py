"""Bundled scenarios. Each says where its figures come from."""

from pathlib import Path

_FOLDER = Path(__file__).parent
SCHEMA = _FOLDER / "scenario.schema.json"  # for editors. `make docs` writes it


def names() -> list[str]:
    """The names by which commands know them."""
    return sorted(file.stem for file in _FOLDER.glob("*.toml"))


def path(name: str) -> Path:
    """The scenario file of the one with this name."""
    return _FOLDER / f"{name}.toml"


def data(name: str) -> list[Path]:
    """The files that it reads."""
    return [file for suffix in ("csv", "xlsx") for file in _FOLDER.glob(f"{name}.{suffix}")]
