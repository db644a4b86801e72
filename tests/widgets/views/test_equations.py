import ipywidgets as ipw

import sdewidgets as sw
from tests.widgets.probes import inside, text


def test_a_changed_parameter_moves_the_criterion_and_typesets_nothing(experiment):
    equations = sw.Equations(experiment, parameters=True, criteria=True)
    formulas = [widget.value for widget in inside(equations, ipw.HTMLMath)]
    experiment.set(r=1, sigma=3)
    assert "−3.5" in text(equations)
    assert [widget.value for widget in inside(equations, ipw.HTMLMath)] == formulas
    experiment.set(switching_speed=7)
    assert "-14" in inside(equations, ipw.HTMLMath)[0].value
