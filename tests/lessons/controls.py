"""What a reader gets by moving a lesson's controls, without disturbing the lesson."""

import sdewidgets as sw


def shown_with(view, **changes):
    """A copy of a view's experiment, with these controls set."""
    experiment = sw.Experiment.from_dict(view.experiment.to_dict())
    experiment.set(**changes)
    return experiment
