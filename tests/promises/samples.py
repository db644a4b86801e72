"""What is kept of a saved experiment's runs, to compare with those of a later version."""

METHODS = ["log-euler", "euler", "milstein"]
PATHS = [0, 1, 66]  # the last is in a second block


def summary(experiment, method):
    experiment.method = method
    run = experiment.run
    events = run.events(PATHS[-1])
    arrays = {
        "t": run.t,
        "regime": run.regime[PATHS],
        "switch times": events.switch_times,
        "jump times": events.jump_times,
        "marks": events.marks,
        **{f"state {name}": run[name][PATHS] for name in experiment.model.states},
    }
    return {name: array.ravel().tolist() for name, array in arrays.items()}
