"""Two competitors in two environments, after Benaïm and Lobry (2016)."""

from sdewidgets.model import Model, Parameter, Scenario, Species

MODEL = Model(
    "Two environments that favour the loser",
    description="Two species compete, and in either environment alone x excludes y. When the "
    "environments alternate at random, y may persist, and may even exclude x. There is no other "
    "noise.",
    citation="M. Benaïm and C. Lobry (2016). Lotka-Volterra with randomly fluctuating environments "
    'or "how switching between beneficial environments can make survival harder". Annals of '
    "Applied Probability 26, 3754-3785.",
    notes=[
        "An environment favours x when a < c and b < d. The scenarios' values are chosen to show "
        "each of the paper's four outcomes.",
        "The paper shows that the signs of the two invasion rates decide the outcome. They are "
        "integrals with no closed form, so no criterion is stated: invasion_table estimates them.",
    ],
    states={
        "x": Species("alpha*(1 - a*x - b*y)", initial=0.25, label="the favoured species"),
        "y": Species("beta*(1 - c*x - d*y)", initial=0.15, label="its competitor"),
    },
    parameters={
        "alpha": Parameter([1, 5], range=(0.1, 8), label="growth rate of x"),
        "beta": Parameter([5, 1], range=(0.1, 8), label="growth rate of y"),
        "a": Parameter([1, 3], range=(0.5, 8), label="density dependence of x"),
        "b": Parameter([1, 3], range=(0, 8), label="competitive effect of y on x"),
        "c": Parameter([2, 4], range=(0, 8), label="competitive effect of x on y"),
        "d": Parameter([2, 4], range=(0.5, 8), label="density dependence of y"),
        "speed": Parameter(20, range=(0.1, 100), label="sum of the two switching rates"),
        "share": Parameter(0.375, range=(0.01, 0.99), label="fraction of time in regime poor"),
    },
    switching=[["-speed*share", "speed*share"], ["speed*(1 - share)", "-speed*(1 - share)"]],
    regimes=["rich", "poor"],
    featured=("speed", "share", "d"),
    t_end=60,
    dt=0.005,
    scenario="reversal",
    scenarios={
        "reversal": Scenario("Fast switching: y excludes x, although both regimes favour x."),
        "coexist": Scenario(
            "Fast switching, with more density dependence of y in regime poor: both persist.",
            parameters={"d": [2, 7]},
        ),
        "either-wins": Scenario(
            "At a medium speed neither can invade the other, and chance decides which persists.",
            parameters={"speed": 7},
        ),
        "slow": Scenario(
            "Slow switching: x excludes y, as in each regime alone.", parameters={"speed": 1}
        ),
    },
)
