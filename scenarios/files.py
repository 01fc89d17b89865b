"""Finding the files that `[history]` names."""

import glob
import os
from pathlib import Path

from twin.scenarios.errors import listing
from twin.scenarios.loading import Scenario


def log_files(scenario: Scenario) -> list[Path]:
    """Those of `[history]`, each once. A pattern gives its matches in order, and a run's folder one replication."""
    history = scenario.spec.history
    assert history is not None
    files: list[Path] = []
    for name in [history.file] if isinstance(history.file, str) else history.file:
        if glob.has_magic(name) and not os.path.exists(scenario.folder / name):  # noqa: PTH110 (never raises)
            if not (matches := sorted(glob.glob(name, root_dir=scenario.folder))):  # noqa: PTH207 (may be absolute)
                raise scenario.error("history.file", f"no file matches {name}; paths are relative to the scenario file")
            files += [scenario.folder / match for match in matches]
        else:
            files.append(scenario.file("history.file", name))
    return list(dict.fromkeys(_replication(scenario, path) if path.is_dir() else path for path in files))


def _replication(scenario: Scenario, folder: Path) -> Path:
    assert scenario.spec.history is not None
    events = folder / "events" if (folder / "events").is_dir() else folder
    kept = {
        path.stem.removeprefix("replication-").lstrip("0") or "0": path
        for path in sorted(events.glob("replication-*.parquet"))
    }
    if not kept:
        raise scenario.error(
            "history.file", f"{folder} is a folder, and holds no run's events; try {folder.name}/*.csv"
        )
    if (wanted := str(scenario.spec.history.replication or 0)) not in kept:
        raise scenario.error("history.replication", f"that run kept the events of only {listing(list(kept))}")
    return kept[wanted]
