"""The findings of the Kolmogorov method, and the two ways in which any method can refuse."""

from typing import Any

from sdewidgets.findings import Finding, FindingError


class CannotServe(FindingError):
    """The method does not apply to this model. Its `finding` says why, and which method does."""


class NoStationaryDistribution(FindingError):
    """The model has no stationary distribution. Its `finding` says why."""


_SIMULATE = 'Use method="simulation", or Run.first_passage for a passage time.'
_NONE = "There is no stationary distribution: "

# Each kind's statement, and its advice for code.
_TEMPLATES = {
    # The method does not apply.
    "time_dependent": ("The Kolmogorov method cannot serve rates that depend on time.", _SIMULATE),
    "delay": ("The Kolmogorov method cannot serve the delay {name}.", _SIMULATE),
    "jumps": ("The Kolmogorov method cannot serve the jumps of {name}.", _SIMULATE),
    "event": (
        "The Kolmogorov method cannot serve the event '{name}'.",
        "Its events must come at a rate, and change counts by whole numbers, with no draws, drift "
        "or diffusion. " + _SIMULATE,
    ),
    "several_states": (
        "The Kolmogorov method serves one continuous state, but this involves {names}.",
        _SIMULATE + ' For a distribution near a stable equilibrium, method="gaussian" also works.',
    ),
    "reducible_chain": (
        "The Kolmogorov method cannot serve a chain that leaves some regime for good.",
        _SIMULATE,
    ),
    "fractional_count": ("The count {name} does not start at a whole number.", _SIMULATE),
    "overdrawn": (
        "The event '{name}' can remove more individuals than there are.",
        "Make its rate zero there. " + _SIMULATE,
    ),
    "too_many_states": (
        "The Kolmogorov equation needs more than {limit:,} states, which is the limit for this "
        "model. The population may be too large, or may grow without bound.",
        _SIMULATE,
    ),
    "undefined": (
        "The equation of {name} has no value near {value:.4g}, which it can reach.",
        "Check its roots, logarithms and divisors.",
    ),
    "deficit": (
        "The drift of {name} is negative at zero, and yet {name} can leave zero. The Kolmogorov "
        "method has no boundary condition for that.",
        _SIMULATE,
    ),
    "several_outcomes": (
        "Chance decides in which of several separate ranges {name} ends, so there is no single "
        "long-run distribution.",
        "Start inside one of them, or look at simulated paths.",
    ),
    "no_density": (
        "{name} settles at {value:.6g}, where no noise moves it, so it has no density.",
        "",
    ),
    "too_long": ("The mean passage time is finite, but too long to compute: over 1e230 steps.", ""),
    "not_converged": (
        "The solution did not converge: its last relative change was {error:.1g}.",
        "Compare it with a simulation.",
    ),
    "rare_group": (
        "The Kolmogorov method serves one rare population with no delay, but not {names}.",
        _SIMULATE,
    ),
    "no_growth_formula": (
        "The growth of {name} while it is rare has no formula with a finite mean.",
        _SIMULATE,
    ),
    "residents_lost": ("The residents, {names}, have no stationary distribution.", _SIMULATE),
    # There is no stationary distribution.
    "dies_out": (_NONE + "{name} dies out.", "For the time that it takes, use mean_first_passage."),
    "unbounded": (_NONE + "{name} can grow without bound.", ""),
    "dies_out_or_unbounded": (_NONE + "{name} dies out or grows without bound.", ""),
    "tends_to_boundary": (_NONE + "{name} tends to {value:.6g}.", ""),
    "runs_out": (_NONE + "the events stop, and no state is visited twice.", ""),
    # What a result means.
    "quasi_stationary": (
        "This is the quasi-stationary distribution: it is conditional on not yet having reached "
        "{boundary}, which is certain in the end.",
        "For the time that it takes, use mean_first_passage.",
    ),
    "infinite_mean": ("The tail of {name} is so heavy that it has no finite mean or variance.", ""),
    "infinite_variance": ("The tail of {name} is so heavy that its variance is infinite.", ""),
    "depends_on_start": (
        "There is another stable state, and passage between them is too rare to compute. This is "
        "the distribution that is reached from the initial value.",
        "",
    ),
    "computed": ("It is computed by the Kolmogorov method, with no Monte Carlo error.", ""),
    "computed_zero": ("The rate is zero to within the error of the computation.", ""),
}


def finding(kind: str, /, **data: Any) -> Finding:
    """The finding of a kind, with `data` for the fields of its statement."""
    statement, advice = _TEMPLATES[kind]
    return Finding(kind, statement.format(**data), advice)
