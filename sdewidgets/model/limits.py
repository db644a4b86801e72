"""Sizes past which a model or a run is refused. All are well above real use."""

EQUATION_LENGTH = 2_000  # characters
BRACKET_DEPTH = 40
EQUATION_DEPTH = 120  # operations stacked on one another, definitions written out
EQUATION_SIZE = 2_000  # operations and operands, definitions written out
MODEL_SIZE = 10_000  # the same, over all of a model's equations
NAME_LENGTH = 64
STATES = 50
BROWNIAN_MOTIONS = 100
REGIMES = 64
EVENTS = 200  # kinds of event in a model
DRAWS = 8  # at one event
EVENT_TIMES = 10_000  # listed in `at`, summed over the events
SERIES_POINTS = 100_000  # summed over the inputs
ENTRIES = 500  # parameters, definitions, criteria, scenarios and so on, each
FILE_BYTES = 10_000_000

EVENTS_PER_STEP = 1_000  # expected switches or jumps
EVENTS_PER_PATH = 10**9
TIMED_EVENTS = 10**7  # of one kind, in a run
STEPS = 10**10
SCHEDULE_LENGTH = 100_000
DELAY_POINTS = 1_000_000  # lag/dt, summed over the delays
RESULT_BYTES = 2 * 2**30
