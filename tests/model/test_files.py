"""Saving and loading, of files as people and Windows leave them."""

import contextlib
import json
import os
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sdewidgets as sw
from tests.model.whole_model import WHOLE

SAMPLE = Path(__file__).parent / "format-1" / "model.json"
TEXT = SAMPLE.read_text(encoding="utf-8")
SECOND_TEXT = (SAMPLE.parents[1] / "format-2" / "model.json").read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "model.json"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sw.load(path)

    return load


def test_a_file_of_format_1_opens_whole():
    assert json.loads(TEXT)["format"] == 1
    assert sw.load(SAMPLE) == WHOLE


def test_an_experiment_of_format_1_opens_whole():
    experiment = sw.load(SAMPLE.with_name("experiment.json"))
    assert experiment.model == WHOLE
    assert (experiment.t_end, experiment.dt, experiment.paths, experiment.saves) == (4, 0.02, 3, 5)
    assert (experiment.seed, experiment.method) == (2**63 + 1, "milstein")
    assert (experiment.muted, experiment.noise_free) == (("ou",), True)
    assert experiment.schedule == ((0, "dry"), (1.5, "wet"))
    # A student's hand-in must show the paths that the student saw, in every later version.
    assert experiment.run["x"][:, -1] == pytest.approx(
        [0.35423455383, 0.52684720322, 0.70733437798], rel=1e-9
    )


@pytest.mark.parametrize(
    "model", [WHOLE, WHOLE.in_regime("dry"), sw.Model("", {"u": sw.Variable(0, noise={})})]
)
def test_round_trip(tmp_path, model):
    model.save(tmp_path / "model.json")
    assert sw.load(str(tmp_path / "model.json")) == model


def test_a_file_written_by_hand_needs_little(load):
    states = [{"name": "x", "type": "species", "growth": "r - x"}]
    data = {"format": 1, "name": "m", "states": states, "parameters": {"r": 1}}
    assert load(json.dumps(data)) == sw.Model("m", {"x": sw.Species("r - x")}, {"r": 1})


@pytest.mark.parametrize("reverse", [False, True])
def test_the_order_of_keys_does_not_matter(load, reverse):
    data = json.loads(TEXT, object_pairs_hook=lambda pairs: dict(sorted(pairs, reverse=reverse)))
    model = load(json.dumps(data))
    assert model == WHOLE
    assert (sw.simulate(model, 1)["harvest"] == sw.simulate(WHOLE, 1)["harvest"]).all()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    assert load(TEXT.replace("\n", line_end).encode(encoding)) == WHOLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace('"format": 1', '"format": 3'), "format 3, from a newer sdewidgets"),
        (TEXT.encode("cp1252", "replace"), "line 4 is not UTF-8"),
        (TEXT[:400].rsplit("\n", 1)[0], "cut short"),
        (TEXT.replace('"t_end": 40.0', '"t_end": 40,5'), "decimals with a point"),
        (TEXT.replace('"dt": 0.005', '"dt": 0.005, "dt": 1', 1), "'dt' appears twice"),
        (TEXT.replace('"t_end": 40.0', '"t_end": NaN'), "finite"),
        (TEXT.replace('"growth"', '"grwoth"'), "Did you mean 'growth'"),
        (TEXT.replace('"kind"', "“kind”"), "straight double quotes"),
        ('{"format": 1,}', "remove the comma"),
        ("// mine\n" + TEXT, "no comments"),
        ('{"cells": []}', "not a saved model"),
        ("[" * 100_000, "nested too deeply"),
        ("", "empty"),
        (TEXT.replace('"noise"}', r'"\sigma"}'), "each backslash twice"),
        (TEXT.replace(r"Two lines\n", "Two lines\n"), "runs on past a line end"),
    ],
    ids=lambda value: str(value)[:20].strip(),
)
def test_a_bad_file_gets_its_cause(load, content, message):
    with pytest.raises(ValueError, match=f"model.json.*{message}"):
        load(content)


def test_a_missing_file_or_folder(tmp_path):
    with pytest.raises(ValueError, match="no such file"):
        sw.load(tmp_path / "absent.json")
    with pytest.raises(ValueError, match="folder does not exist"):
        WHOLE.save(tmp_path / "absent" / "model.json")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "model.json"
    WHOLE.save(path)

    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        WHOLE.with_params(k=2).save(path)
    assert sw.load(path) == WHOLE
    assert list(tmp_path.iterdir()) == [path]


def places(data, path=()):
    yield path
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from places(data[key], (*path, key))


anything = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.just(10**400)
    | st.text(max_size=4)
    | st.sampled_from(["x", "k", "\ud800"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["x", "value", "type", ""]), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize("text", [TEXT, SECOND_TEXT], ids=["format 1", "format 2"])
@settings(max_examples=400)
@given(st.data(), anything)
def test_any_value_anywhere_gives_a_model_or_a_value_error(tmp_path_factory, text, choices, value):
    data = inner = json.loads(text)
    place = choices.draw(st.sampled_from(list(places(data))[1:]))
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    path = tmp_path_factory.getbasetemp() / "fuzzed.json"
    path.write_text(json.dumps(data), encoding="utf-8")
    try:
        model = sw.load(path)
    except ValueError:
        return
    assert sw.Model.from_dict(model.to_dict()) == model


@given(st.integers(0, len(TEXT)), st.binary(max_size=4))
def test_any_damage_gives_a_model_or_a_value_error(tmp_path_factory, place, noise):
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_bytes(TEXT.encode()[:place] + noise + TEXT.encode()[place + 2 :])
    with contextlib.suppress(ValueError):
        assert isinstance(sw.load(path), sw.Model)


@pytest.mark.parametrize("name", ["model.json", "experiment.json", "../format-2/model.json"])
def test_an_unknown_key_is_an_error_at_every_depth(load, name):
    text = (SAMPLE.parent / name).read_text(encoding="utf-8")
    for place in places(json.loads(text)):
        data = inner = json.loads(text)
        for key in place:
            inner = inner[key]
        # Among the user's own names, a key is new rather than unknown, and its value is judged.
        if isinstance(inner, dict):
            inner["stray"] = [[99]]
            with pytest.raises(ValueError, match="stray"):
                load(json.dumps(data))


def test_a_setting_outside_the_settings_is_sent_there(load):
    data = json.loads(SAMPLE.with_name("experiment.json").read_text(encoding="utf-8"))
    assert sw.Experiment.from_dict(data).seed == 2**63 + 1
    with pytest.raises(ValueError, match=r"unknown key 'seed'.*settings"):
        load(json.dumps(data | {"seed": 99}))


@pytest.mark.parametrize("label", [r"\beta", r"\tau_1", r"\nu", r"rate \rho", r"\frac{\theta}{2}"])
def test_a_backslash_in_a_label_is_put_back(load, label):
    with pytest.warns(UserWarning, match="backslash twice") as caught:
        model = load(TEXT.replace('"growth rate"', f'"{label}"'))
    assert model.label("g") == label
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_line_ends_and_tabs_in_words_stay():
    words = "Symbols:\nu is the input\r\nx\tthe output\tto be"
    assert WHOLE.replace(description=words).description == words
    with pytest.warns(UserWarning, match="backslash"):
        assert WHOLE.replace(notes=["at rate $\nu$"]).notes == (r"at rate $\nu$",)


def test_a_read_only_file_is_kept(tmp_path):
    path = tmp_path / "model.json"
    WHOLE.save(path)
    path.chmod(0o444)
    with pytest.raises(ValueError, match=r"model\.json.*read-only"):
        WHOLE.with_params(k=2).save(path)
    assert sw.load(path) == WHOLE


@contextlib.contextmanager
def unprivileged():
    """Root may write anywhere, so it stands down for a while."""
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)


@pytest.mark.skipif(os.name != "posix", reason="needs a folder's mode bits")
@pytest.mark.parametrize("mode", [0o555, 0o000])
def test_an_unwritable_folder_is_named_as_the_user_gave_it(mode):
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "mine.json")
        os.chmod(folder, mode)
        with unprivileged(), pytest.raises(PermissionError, match=re.escape(path)) as caught:
            WHOLE.save(path)
    assert isinstance(caught.value, ValueError) and ".tmp" not in str(caught.value)
