"""A default result agrees with one at a much finer step, or warns. survey.py tries many more."""

import pytest

import sdewidgets as sw
from tests.accuracy.compare import compare_rates, compare_runs
from tests.accuracy.families import FAMILIES, drawn

NUMBERS = range(120_000, 120_000 + len(FAMILIES))  # one model of each family


@pytest.mark.parametrize("number", NUMBERS)
def test_a_default_invasion_rate_is_right_or_says_so(number):
    finding = compare_rates(drawn(number))
    assert not finding.silently_wrong, finding.detail
    assert not finding.false_alarm, finding.detail


# The last is an epidemic that errs only in its later swing.
@pytest.mark.parametrize("number", [*NUMBERS, 70100])
def test_a_default_run_is_right_or_advises_a_step_that_is(number):
    finding = compare_runs(drawn(number))
    assert not finding.silently_wrong, finding.detail
    assert not finding.uncured, finding.uncured


@pytest.mark.parametrize("number", [60079, 120247])
def test_a_second_wave_that_comes_late_is_noticed(number):
    with pytest.warns(sw.SimulationWarning, match="course of 'I'"):
        sw.simulate(drawn(number), 20, paths=128, saves=2001)
