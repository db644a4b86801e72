import base64
import io
import re

import numpy as np
import pandas as pd

import sdewidgets as sw
from tests.widgets.probes import labelled, text, voles


def test_exported_data_is_the_run_and_holds_no_formula():
    explorer = sw.Explorer(voles(regimes=["=1+1", "dry"]), t_end=2, paths=3)
    explorer.experiment.wait()
    labelled(explorer, "Export").value = True
    labelled(explorer, "Data (CSV)").click()
    data = base64.b64decode(re.search('base64,([^"]*)', text(explorer))[1]).decode()
    assert ",=1+1" not in data
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(data))["x"], explorer.experiment.run["x"].ravel()
    )
    explorer.close()


def test_with_a_census_the_data_has_its_years_and_the_code_its_observation_error():
    census = sw.Census([2000, 2001, 2003], {"x": [1.0, 1.3, 0.9]})
    options = {"census": census, "error": "lognormal", "error_size": 0.25, "paths": 2}
    explorer = sw.Explorer(sw.models.logistic(), views=[], more=["export"], **options)
    explorer.experiment.run  # noqa: B018
    labelled(explorer, "Export").value = True
    labelled(explorer, "Data (CSV)").click()
    data = base64.b64decode(re.search('base64,([^"]*)', text(explorer))[1]).decode()
    assert pd.read_csv(io.StringIO(data))["t"].agg(["min", "max"]).tolist() == [2000, 2003]
    names = {}
    exec(explorer.experiment.code(), names)
    assert names["observed"] == {"census": census, "error": "lognormal", "error_size": 0.25}
    explorer.close()
