"""What a reader gets by moving a lesson's controls, without disturbing the lesson."""

import sdewidgets as sw


def shown_with(view, **changes):
    """A copy of a view's experiment, with these controls set."""
    experiment = sw.Experiment.from_dict(view.experiment.to_dict())
    experiment.set(**changes)
    return experiment


def check_activities(lesson):
    """Each activity is numbered, starts undone, can be done, and has a reason for each mistake."""
    activities = lesson.shown(sw.Activity)
    numbers = [each.name.split()[0] for each in activities]
    stem = numbers[0].split(".")[0]
    assert numbers == [f"{stem}.{count + 1}" for count in range(len(numbers))]
    assert len({id(each.experiment) for each in activities}) == len(activities)
    places = [each.options.index(each.answer) for each in activities if each.options]
    assert len(set(places)) > 1, "The right option is always in the same place"
    for activity in activities:
        plan = activity.plan
        assert all(why for option, why in plan.reasons.items() if option != activity.answer)
        if activity.options:
            activity.choose(activity.answer)
        if plan.until:
            assert not activity.tried, f"{activity.name} starts done"
            activity.demonstrate()
        assert activity.tried, f"{activity.name} cannot be done"
        assert activity.experiment.status.kind != "error", activity.experiment.status.text
        activity.start_again()
