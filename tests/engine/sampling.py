"""Comparisons whose tolerance comes from the standard error."""

import numpy as np


def assert_mean(sample, expected, bias=0.0):
    """The mean is within four standard errors, plus a stated discretisation `bias`."""
    sample = np.asarray(sample, dtype=float).ravel()
    stderr = sample.std(ddof=1) / np.sqrt(sample.size)
    assert abs(sample.mean() - expected) <= 4 * stderr + bias, (sample.mean(), expected, stderr)


def assert_moments(sample, mean, variance):
    assert_mean(sample, mean)
    assert_mean((sample - mean) ** 2, variance)
