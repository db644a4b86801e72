import json
from pathlib import Path
from xml.etree import ElementTree

import ipywidgets as ipw
import pytest

import sdewidgets as sw
from sdewidgets.course import answers, tally
from sdewidgets.jupyter.widgets import css_classes, open_widgets
from tests.widgets.probes import inside, text, voles

FILE = Path("answers.json")
OPTIONS = {"It dies": True, "It grows": "Noise is no food.", "It stays": "The median falls."}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def activity(model=None, name="1.1 Noise", **changes):
    view = sw.Explorer(model or voles(), controls=["sigma"], views=["paths"], paths=4, t_end=2)
    given = {"predict": "What happens?", "options": OPTIONS, "task": "Drag it up."}
    given |= {"until": {"sigma": 1.5}, "explanation": "Noise lowers growth."}
    return sw.Activity(name, view, **given | changes)


def challenge(**changes):
    given = {"predict": "", "options": None, "hints": ["Look at r.", "Raise r."], "forbid": "sigma"}
    given |= {"until": lambda e: e.model.values["r"].min() > 1, "solution": {"r": 2}}
    return activity(**given | changes)


def button(widget, label):
    [found] = [each for each in inside(widget, ipw.Button) if each.description.startswith(label)]
    return found


def offered(widget, label):
    found = button(widget, label)
    return "sw-hidden" not in css_classes(found) and not found.disabled


def test_each_step_opens_only_after_the_one_before():
    shown = activity()
    shown.experiment.set(sigma=2)  # before a prediction, this does not count
    assert not shown.tried and "Drag it up" not in text(shown)
    shown.experiment.reset()
    button(shown, "B").click()
    assert (shown.choice, shown.step) == ("It grows", "try") and "Drag it up" in text(shown)
    button(shown, "A").click()
    button(shown, "Explain").click()
    assert (shown.choice, shown.step) == ("It grows", "try")
    with pytest.raises(ValueError, match="do the experiment first"):
        shown.explain()
    shown.experiment.set(sigma=1.3)
    assert not shown.tried
    shown.experiment.set(sigma=1.6)
    shown.experiment.set(sigma=0.2)  # having been there is enough
    assert offered(shown, "Explain")
    assert "lowers growth" not in text(shown) and "food" not in text(shown)
    button(shown, "Explain").click()
    assert all(part in text(shown) for part in ("lowers growth", "Noise is no food.", "In fact"))
    assert "median falls" not in text(shown)
    assert "lowers growth" not in json.dumps(shown._repr_mimebundle_())


@pytest.mark.parametrize(
    "changes",
    [
        {"sigma": 1.6, "r[dry]": -1, "x": 3},
        {"switching_speed": 4, "sigma*": 2, "seed": 5, "t_end": 3},
        {"schedule": [(0, "dry"), (1, "wet")], "muted": ["white"]},
    ],
)
def test_a_new_kernel_finds_the_choice_and_the_sliders(changes):
    first = activity()
    first.choose("It stays")
    first.experiment.set(changes)
    rerun = activity()  # before the file has been written
    assert answers.save(FILE.absolute())
    for again in (rerun, activity()):
        assert (again.choice, again.step, again.tried) == ("It stays", "try", first.tried)
        assert again.experiment.setup == first.experiment.setup
        assert again.experiment.setup.factors == first.experiment.setup.factors
        assert again.experiment.first_outcome.setup == first.experiment.baseline


def test_a_scenario_is_kept_and_start_again_leaves_it():
    first = activity(sw.models.logistic())
    first.choose("It dies")
    first.experiment.reset("extinct")
    first.experiment.set(k=2)
    again = activity(sw.models.logistic())
    assert again.experiment.model == first.experiment.model
    again.start_again()
    assert again.experiment.model == sw.models.logistic()
    assert activity(sw.models.logistic()).step == "predict"


def test_the_first_prediction_outlasts_starting_again():
    shown = activity()
    for option in ("It grows", "It dies"):
        shown.start_again()
        shown.choose(option)
        shown.demonstrate()
        shown.explain()
    kept = answers.read_answers(FILE)["1.1 Noise"]
    assert (kept.first_choice, kept.right, kept.choice) == ("It grows", False, "It dies")


def test_a_reworded_question_is_asked_afresh_and_other_answers_stay():
    activity().choose("It dies")
    assert activity(predict="And now?").step == "predict"
    activity(name="2.1 Other").choose("It grows")
    assert list(answers.read_answers(FILE)) == ["1.1 Noise", "2.1 Other"]


def test_merely_running_a_lesson_writes_nothing():
    activity(), challenge()
    assert answers.save(FILE.absolute()) and not FILE.exists()


@pytest.mark.parametrize("content", [b"", b'{"format": 1, "answ', b"\xff\x00\x01", b"[]"])
def test_a_damaged_file_costs_nothing_else_and_is_kept(content):
    FILE.write_bytes(content)
    shown = activity()
    assert "damaged" in text(shown)
    shown.choose("It dies")
    assert "answers-damaged-1.txt" in text(shown) and activity().choice == "It dies"
    assert Path("answers-damaged-1.txt").read_bytes() == content


@pytest.mark.parametrize(
    "controls",
    [
        {"parameters": {"gone": 1}},
        {"parameters": [1]},
        {"settings": {"paths": -1}},
        {"factors": [[1, 2, 3]]},
        {"scenario": 4},
        {"switching": "x"},
        7,
    ],
)
def test_damaged_sliders_do_not_cost_the_choice(controls):
    entry = {"prompt": "What happens?", "choice": "It dies", "hints": "x", "controls": controls}
    FILE.write_text(json.dumps({"format": 1, "answers": {"1.1 Noise": entry, "odd": 3}}))
    shown = activity()
    assert shown.choice == "It dies" and shown.experiment.setup == shown.experiment.baseline


def test_where_nothing_can_be_written_the_card_says_so_and_remembers():
    FILE.mkdir()
    shown = activity()
    shown.choose("It dies")
    assert "cannot be written to" in text(shown)
    assert activity().choice == "It dies"


def test_a_challenge_has_rules_hints_and_at_last_a_solution():
    shown = challenge()
    assert shown.step == "try" and "Look at r" not in text(shown)
    shown.experiment.set(r=2, sigma=0)
    assert not shown.tried and "does not count" in text(shown)
    for _ in range(2):
        assert not offered(shown, "Show me")
        button(shown, "Hint").click()
    assert "Raise r." in text(shown) and offered(shown, "Show me")
    button(shown, "Show me").click()
    assert shown.tried and shown.experiment.model == voles().with_params(r=2)
    assert answers.read_answers(FILE)["1.1 Noise"].helped
    shown.start_again()
    shown.experiment.set(r=3)
    assert shown.tried


@pytest.mark.parametrize(
    ("attempts", "unaided"),
    [
        (["solve", "again"], 1),
        (["solve", "again", "show"], 1),
        (["show", "again"], 0),
        (["show", "again", "solve"], 0),
        (["again"], 0),
    ],
)
def test_the_tally_counts_the_first_finish(attempts, unaided):
    for attempt in attempts:
        shown = challenge(hints=())  # a new card each time, as after a restart
        if attempt == "again":
            shown.start_again()
        else:
            button(shown, "Show me").click() if attempt == "show" else shown.demonstrate()
            shown.explain()
    assert f"{unaided} finished unaided" in tally.as_text(tally.collect([FILE])[0])


def test_the_tally_marks_the_right_option_before_anyone_explains():
    activity().choose("It dies")
    assert "It dies (right)" in tally.as_text(tally.collect([FILE])[0])


def test_the_card_names_a_newer_format():
    FILE.write_text('{"format": 2}')
    assert "Upgrade sdewidgets" in text(activity())


def test_an_answer_stored_with_raw_asterisks_in_its_prompt_is_found():
    entry = {"prompt": "Is it **−2.5**?", "choice": "It dies"}
    FILE.write_text(json.dumps({"format": 1, "answers": {"1.1 Noise": entry}}))
    assert activity(predict="Is it **−2.5**?").choice == "It dies"


@pytest.mark.parametrize("preview", [False, True])
def test_the_controls_are_disabled_until_the_prediction(preview):
    def enabled(view):
        return [not each.disabled for each in inside(view) if each.has_trait("disabled")]

    shown = activity(preview=preview)
    shown.experiment.wait()
    assert not any(enabled(shown.view))
    shown.choose("It dies")
    assert enabled(shown.view) == enabled(challenge(name="Unlocked").view)
    assert any(enabled(shown.view))
    shown.start_again()
    assert not any(enabled(shown.view))


def test_a_question_needs_no_view():
    shown = sw.Activity("Alone", predict="Well?", options=OPTIONS, explanation="So.")
    shown.choose("It dies")
    shown.explain()
    assert "You were right" in text(shown)


def test_text_stays_text():
    odd = "<img src=x onerror=alert(1)> &"
    options = {odd: odd, "No": True}
    shown = activity(name=odd, predict=odd, options=options, task=odd, explanation=odd, hints=odd)
    for step in (lambda: shown.choose(odd), button(shown, "Hint").click, shown.demonstrate):
        step()
        assert not any("<img" in each.value for each in inside(shown, ipw.HTML | ipw.HTMLMath))
    shown.explain()
    assert not any("<img" in each.value for each in inside(shown, ipw.HTML | ipw.HTMLMath))
    assert odd in "".join(ElementTree.fromstring(shown.to_svg()).itertext())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"options": ["a", "b"]}, "dictionary of two to eight"),
        ({"options": {"a": True, "b": True}}, "Exactly one"),
        ({"options": {"a": True, "b": False}}, "The reason for 'b' must be text"),
        ({"predict": ""}, "need a question"),
        ({"until": 1.5}, "values to reach"),
        ({"until": {"sgima": 1}}, "Did you mean 'sigma'"),
        ({"until": {"seed": 0}}, "where it starts"),
        ({"name": " "}, "needs a name"),
    ],
)
def test_an_authors_mistake_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        activity(**changes)


def test_closing_frees_every_widget():
    before = set(open_widgets())
    activity().close()
    assert set(open_widgets()) <= before


def test_a_value_that_the_view_refuses_is_neither_counted_nor_saved():
    def draw(a):
        if a > 5:
            raise ValueError("Too large to draw.")
        return {"line": ([0, 1], [0, a])}

    def made():
        sketch = sw.Sketch({"a": sw.Parameter(1, range=(0, 10))}, draw)
        return sw.Activity("A", sketch, task="Raise a.", until={"a": 4}, explanation="So.")

    shown = made()
    shown.view.handle(shown.experiment.set, {"a": 9})
    assert not shown.tried
    assert answers.recall(FILE.absolute(), "A").controls == {}
    shown.view.handle(shown.experiment.set, {"a": 4.5})
    assert shown.tried

    refused = answers.Answer("Raise a.", controls={"parameters": {"a": 9}})
    answers.note(FILE.absolute(), "A", refused)
    again = made()
    assert again.experiment.model.values["a"] == [1] and not again.tried


def test_a_forbidden_fit_is_disabled_until_the_task_is_done_by_hand():
    census = sw.Census(range(5), {"x": [0.2, 0.5, 0.8, 1.0, 0.9]})
    view = sw.Explorer(sw.models.logistic(), census=census, controls=["r"], views=["paths"])
    shown = sw.Activity("A", view, task="Fit.", until={"r": 2}, forbid="fit", explanation="So.")
    [fit] = [each for each in inside(view, ipw.Button) if each.description == "Fit"]
    assert fit.disabled and "Fit is available when" in text(shown)
    shown.demonstrate()
    assert shown.tried and not fit.disabled
    shown.start_again()
    assert fit.disabled
