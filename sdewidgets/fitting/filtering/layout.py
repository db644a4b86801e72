"""Where things lie in the memory that Python, the filter's driver and a kernel share.

A case is one set of numbers along one history of regimes. As in the engine, memory is rows × lanes,
here with a lane for each case. A vector is a row for each state, and a matrix a vector for each.
"""

import numpy as np

from sdewidgets.engine.layout import LANES

ROW = 8 * LANES  # bytes

ERRORS = ("none", "lognormal", "poisson")
NONE, LOGNORMAL, POISSON = range(3)

# A piece has one regime, and drivers that are straight lines. Time is the first driver.
LENGTH, REGIME, DRIVERS = range(3)  # then each driver's first value, then each one's slope

# What is kept at the start of each step, and at the end of the last. Vectors: the mean before and
# after the next counts are known. Matrices: those covariances, the step's transition, and how the
# next counts' pull on the state falls as the state moves their way.
MEAN, SMOOTHED_MEAN = range(2)
VECTORS = 2
COVARIANCE, SMOOTHED_COVARIANCE, TRANSITION, FEEDBACK = range(4)
MATRICES = 4

# Working memory. `SCORE` and `INFORMATION` are the slope and the negative curvature of the counts'
# log-density in the predicted mean.
CENTRE, RATE, SCORE, SPARE = range(4)
SPREAD, ROOT, INVERSE, SLOPES, NOISE, INFORMATION, FIRST, SECOND = range(8)
WORK_VECTORS, WORK_MATRICES = 4, 8

# What differs from one interval to the next. `log_chances` is sets × histories.
INTERVAL = ("histories", "most_pieces", "pieces", "piece_counts", "ends", "counts", "log_chances")

_NUMBERS = "states coefficients drivers sets regimes steps passes error interval_count path_stride"
_FLAGS = "in_logs noise_varies"  # the first has a bit for each state
_ADDRESSES = (
    "kernel table units sizes slack intervals "
    "chances means covariances densities "  # results; the first three are read too
    "cases work in_force clock points terms path results"
)
_FIELDS = [*f"{_NUMBERS} {_FLAGS} {_ADDRESSES}".split(), *INTERVAL]
JOB = np.dtype([(name, "i8") for name in _FIELDS])


def record_rows(states: int) -> int:
    return VECTORS * states + MATRICES * states**2
