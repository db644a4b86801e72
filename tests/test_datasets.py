"""The real series have their known features, and say where they come from."""

from importlib.resources import files

import numpy as np
import pytest

import sdewidgets as sw


@pytest.mark.parametrize("name", sw.datasets.__all__)
def test_each_source_has_its_licence(name):
    package = getattr(sw.datasets, name)().source.partition("Taken from ")[2].partition(" (")[0]
    assert package
    assert package in (files(sw.datasets) / "NOTICE.txt").read_text(encoding="utf-8")


def test_the_lynx_cycle_takes_between_nine_and_ten_years():
    census = sw.datasets.lynx()
    logs = np.log(census["lynx"])
    assert 9 < len(census) / np.abs(np.fft.rfft(logs - logs.mean())).argmax() < 10
    assert (census.times[logs.argmax()], census["lynx"].max()) == (1904, 6991)


def test_lynx_peak_after_hares():
    census = sw.datasets.hares_and_lynx()
    assert [census.times[census[name].argmax()] for name in ("hares", "lynx")] == [1903, 1904]


def test_the_colds_die_out():
    census = sw.datasets.colds()
    assert (np.diff(census["recovered"]) >= 0).all()
    assert (census["infected"][-1], census["recovered"][-1]) == (0, 37)


def test_the_coypu_were_counted_to_the_nearest_fifty():
    animals = 1000 * sw.datasets.coypu()["females"]
    np.testing.assert_allclose(animals, 50 * np.round(animals / 50))
    assert (len(animals), animals.min(), animals.max()) == (120, 500, 5550)
