"""A model that uses every part of the language. `format-1/model.json` is this one, saved."""

import sdewidgets as sw

WHOLE = sw.Model(
    "Lièvres & lynx – “everything”",
    {
        "x": sw.Species("g − k·x² − eaten", {"B": "σ"}, "-size*mark", "1.5*exp(t)", "lièvres"),
        "y": sw.Species("past - 0.5 - y", 0.1),
        "g": sw.OU("r", 1, 0.2, label="growth rate"),
        "harvest": sw.Variable("memory", {"B": 0.1, "C": 0.2}, jump=1),
    },
    {"r": [0.8, -0.25], "k": 0.1 + 0.2, "σ": sw.Parameter(0.3, (0, 2), "noise"), "size": 0.5},
    switching=[[-1, 1], [2, -2]],
    regimes=["wet", "dry"],
    jumps=sw.Jumps(0.5, compensated=True),
    delays={"past": sw.Delay("x", 0.7), "memory": sw.Delay("y", 1, kernel="exp(s)")},
    definitions={"eaten": "y/(1 + x)"},
    criteria={
        "top": sw.Criterion("mean(r - σ²/2)", "the most it can grow", "comparison"),
        "twice": "2*top",
    },
    extinct={"x": "top < 0"},
    persistent={"x": "top > 9 and twice > 0"},
    hypotheses=[
        "k > 0",
        sw.Hypothesis("x < 100", "hares stay few", ["y"]),
        sw.Hypothesis("r > 0", species=[]),
    ],
    bounds={"x": [sw.Bound(upper="top/lowest(k)", power=2, when="top > 0", source="comparison")]},
    scenarios={
        "usual": sw.Scenario("As given."),
        "steady": sw.Scenario("", {"r": 1}, [[0]], dt=0.02),
    },
    scenario="usual",
    description="Two lines\nof words.",
    citation="None: it is made up.",
    notes=["A note."],
    t_end=40,
    dt=0.005,
    featured=["σ"],
)
