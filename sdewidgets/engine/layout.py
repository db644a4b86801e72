"""Where things lie in the memory that Python, the driver and a kernel share.

Paths run in blocks of `LANES`. Working memory is rows × lanes of float64.
"""

import numpy as np

LANES = 8
CHUNK = 4 * LANES  # steps whose noise is drawn at once
QUEUE = 4 * LANES  # events whose randomness is drawn at once, for one path and clock

# A block's state. These rows come first,
NOW, MARK, REGIME = range(3)
HEADER = 3
# then these for each state: what the scheme steps (a logarithm or the value), twice its
# integral, its running minimum, its value, and when it first failed and first went negative.
STEPPED, AREA, LOWEST, VALUE, FAILED_AT, NEGATIVE_AT = range(6)
STATE_ROWS = 6
SAVED_ROWS = 3
# Then one row for each delay, and one for each coefficient.

# A step: its length, its start, and one increment for each Brownian motion.
LENGTH, START, INCREMENTS = range(3)

# A block's clocks, then one row for each Brownian motion: the normal that will cut its increment.
NEXT_AT, NEXT_STEP, NEXT_CLOCK, NEXT_MARK, SWITCH_AT, JUMP_AT, HAZARD, SINCE, COUNTS = range(9)
BRIDGES = COUNTS + 2
SWITCH, JUMP = range(2)

# An event's randomness: a unit waiting time, a uniform, and a normal for each Brownian motion.
WAIT, CHOICE, NORMALS = range(3)

# Philox streams. A Brownian motion's is its number, and each clock has a range of its own.
CLOCK_STREAMS = 1 << 16

# A delay's filter: the state rows that it reads and writes, its regime, and two ranges of taps.
FILTER_SOURCE, FILTER_TARGET, FILTER_REGIME, FULL_TAPS, SHORT_TAPS, END_OF_TAPS = range(6)
FILTER_FIELDS = 6

# Counters that the threads share, a cache line apart.
STOP, NEXT_BLOCK = 0, 8

_NUMBERS = (
    "seed first_path paths blocks steps saves states delays coefficients regimes sources "
    "has_events scheduled filters ring_size log_size "
    "block steps_done logged"  # the driver writes these three
)
_ADDRESSES = (
    "kernel control save_steps streams table initial leaving thresholds jump_rates schedule "
    "filter_table feedback tap_offsets tap_weights history "
    "saved saved_regimes faults log "  # results
    "state rows spare rest clocks queues rings filtered"  # one thread's working memory
)

# All that one thread needs, in one record, so that a compiled call passes one pointer.
JOB = np.dtype([("dt", "f8"), *((name, "i8") for name in f"{_NUMBERS} {_ADDRESSES}".split())])


def state_row(index: int, row: int = 0) -> int:
    """A row of the state at `index`. The delays' rows start where one more state would."""
    return HEADER + STATE_ROWS * index + row
