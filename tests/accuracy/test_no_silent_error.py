"""A default result agrees with one at a much finer step, or warns. survey.py tries many more."""

import pytest

from tests.accuracy.compare import compare_rates
from tests.accuracy.families import FAMILIES, drawn


@pytest.mark.parametrize("number", range(2 * len(FAMILIES)))
def test_a_default_invasion_rate_is_right_or_says_so(number):
    finding = compare_rates(drawn(number))
    assert not finding.silently_wrong, finding.detail
    assert not finding.false_alarm, finding.detail
