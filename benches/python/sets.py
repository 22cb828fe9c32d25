"""Point sets in a folder: NAME.npy for each, and their bandwidths in sets.json."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


def load(folder: Path, name: str) -> tuple[NDArray[np.float64], float]:
    """Return a set's points, a row for each, and its bandwidth."""
    try:
        bandwidths = json.loads((folder / "sets.json").read_text(encoding="utf-8"))
        if name not in bandwidths:
            raise SystemExit(f"{folder} has no set {name!r}; it has {', '.join(bandwidths)}")
        points = np.load(folder / f"{name}.npy")
    except (OSError, ValueError) as error:
        raise SystemExit(f"cannot read {name} from {folder}: {error}") from None
    rows = np.ascontiguousarray(points.reshape(len(points), -1), dtype=np.float64)
    return rows, float(bandwidths[name])
