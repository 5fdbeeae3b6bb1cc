"""numpy's arrays, typed alike for each version that Debian has."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]


def as_lists(points: Any) -> list[list[float]]:
    """numpy 2.2 cannot tell mypy how deep `tolist` nests."""
    return list(points.tolist())
