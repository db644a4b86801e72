"""From a likelihood to estimates: the maximum, the intervals, and draws for a forecast."""
