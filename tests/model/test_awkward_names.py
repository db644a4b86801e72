"""Names that are also built in, or that hold spaces, brackets, digits or line ends."""

import base64
import csv
import io
import re

import pytest

import sdewidgets as sw
from sdewidgets.analysis import vary
from tests.widgets.probes import labelled, text, voles

JUMPING = {"x": sw.Species("1 - x", jump="-mark/2")}
REGIMES = [
    "wet, dry".split(","),  # noqa: SIM905
    ["1", " 0"],
    ["1", "0"],
    ["a", "a "],
    ["a]", "[b]*"],
    ["*", "x\ny"],
    ["²", "٠"],
]


@pytest.mark.parametrize(
    "own",
    [
        {"parameters": {"mark": 0.1}},
        {"definitions": {"mark": "0.1"}},
        {"delays": {"mark": sw.Delay("x", 1)}},
        {"states": JUMPING | {"mark": sw.Variable(0)}},
    ],
)
def test_a_hidden_mark_warns(own):
    with pytest.warns(UserWarning, match="jump of 'x', 'mark' is the random mark"):
        model = sw.Model("m", **{"states": JUMPING} | own, jumps=sw.Jumps(1))
    with pytest.warns(UserWarning, match="random mark"):
        assert sw.Model.from_dict(model.to_dict()) == model


def test_a_run_warns_too_if_the_hidden_name_does_nothing():
    delays = {"past": sw.Delay("x", 1, "exp(s)")}
    with pytest.warns(UserWarning, match="kernel of 'past', 's' is the time"):
        used, unused = (
            sw.Model("m", {"x": sw.Species("1 - past", n)}, {"s": 0.1, "z": 0.1}, delays=delays)
            for n in "sz"
        )
    assert not sw.simulate(used, 1).warnings
    with pytest.warns(sw.SimulationWarning, match="'s' is the time"):
        sw.simulate(unused, 1)


@pytest.mark.filterwarnings("error")
def test_a_built_in_name_that_hides_nothing_is_quiet():
    states = {"s": sw.Species("mark + exp*exp(0) - past", jump="loss")}
    model = sw.Model(
        "m",
        states,
        {"mark": 1, "exp": 2},
        definitions={"loss": "mark - 1"},
        delays={"past": sw.Delay("s", 1, "exp(s)")},
        jumps=sw.Jumps(1),
    )
    assert sw.thresholds(model)["growth"].value == 3


@pytest.mark.parametrize("regimes", REGIMES)
def test_a_key_made_from_a_regimes_name_reaches_it(regimes):
    model = sw.Model.from_dict(voles(regimes=regimes).with_params(r=0).to_dict())
    found = [vary(model, f"r[{name}]", 1).values["r"].tolist() for name in regimes]
    assert found == [[1, 0], [0, 1]]


@pytest.mark.parametrize("regimes", REGIMES[:2])
def test_a_slider_moves_its_own_regime(regimes):
    experiment = sw.Experiment(voles(regimes=regimes).with_params(r=0), t_end=1, paths=1)
    experiment.set(**{f"r[{regimes[1]}]": 1})
    assert experiment.model.values["r"].tolist() == [0, 1]
    experiment.close()


@pytest.mark.parametrize(
    ("regimes", "key", "index"),
    [
        (REGIMES[0], "r[dry]", 1),
        (REGIMES[0], "r[ wet ]", 0),
        (["1", " 0"], "r[0]", 0),
        (["7", " 8"], "r[8]", 1),
    ],
)
def test_spaces_round_a_name_are_forgiven_after_numbers(regimes, key, index):
    assert vary(voles(regimes=regimes), key, 9).values["r"][index] == 9


@pytest.mark.parametrize(
    "name", ["wet\r=1+1", "wet\n@A1", "a\u2028=1", "a\x85+1", "a\t=1", "a;=1", " -1", "a\0b"]
)
def test_a_regimes_name_stays_in_its_cell(name):
    explorer = sw.Explorer(voles(regimes=[name, "dry"]), t_end=1, dt=0.1, paths=2)
    explorer.experiment.wait()
    labelled(explorer, "Export").value = True
    labelled(explorer, "Data (CSV)").click()
    exported = base64.b64decode(re.search('base64,([^"]*)', text(explorer))[1]).decode()
    written = explorer.experiment.run.to_frame().to_csv(index=False, lineterminator="\n")
    explorer.close()
    assert exported == written
    assert len(exported.splitlines()) == 1 + 2 * 11
    for separator in ",;\t":
        cells = [c for row in csv.reader(io.StringIO(exported), delimiter=separator) for c in row]
        assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)
