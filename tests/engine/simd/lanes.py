"""Call a function on lanes through a small compiled loop."""

import numba
import numpy as np

from sdewidgets.engine.layout import LANES
from sdewidgets.engine.simd.lanes import floats_at, load, store


def mapped(function, x):
    @numba.njit
    def loop(address, rows):
        for row in range(rows):
            store(floats_at(address), row, function(load(floats_at(address), row)))

    values = np.resize(np.asarray(x, dtype=float), -(-len(x) // LANES) * LANES)
    loop(values.ctypes.data, len(values) // LANES)
    return values[: len(x)]
