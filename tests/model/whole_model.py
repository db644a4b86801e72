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

# The same for what needs format 2. `format-2/model.json` is this one, saved.
SECOND = sw.Model(
    "Œufs, adults and storms",
    {
        "J": sw.Compartment("b*rain*past − (0.5 + m)·J", "σ*sqrt(J)", label="œufs"),
        "A": sw.Compartment("0.5*J - m*A*(1 + (t > 2))", {"B": "σ*A"}, "-A*mark/4", initial=2),
        "n": sw.Compartment(0, initial=5),
        "x": sw.Species("1 - x - 0.2*floor(t % 3) + 0.1*sign(tide)", "σ"),
    },
    {"b": [1.5, 0.5], "m": 0.3, "σ": 0.2, "u": sw.Parameter(1.25, (0, 4), "speed"), "h": 0.25},
    switching=[["-u", "u"], [2, -2]],
    regimes=["wet", "dry"],
    regime_colours={"wet": "#3377bb", "dry": "tan"},
    jumps=sw.Jumps(0.5),
    events={
        "birth": sw.Event({"n": 1}, rate="b*n*(1 - n/20)", label="a calf"),
        "death": sw.Event({"n": -1}, rate="m*n"),
        "storm": sw.Event(
            {"x": "x*(exp(z) - 1)", "J": "-J*v"},
            rate="1 + sin(2*pi*t)",
            draws={"z": "normal(-0.2, σ)", "v": "uniform(0, h)"},
            compensated=True,
        ),
        "cull": sw.Event({"A": "-h*A"}, every=1, first=0.5),
        "stock": sw.Event({"J": "w"}, at=[0.25, "4*h"], draws={"w": "exponential(h)"}),
    },
    delays={"past": sw.Delay("A", 0.7)},
    inputs={
        "rain": sw.Series(range(24), [1 + i % 5 / 8 for i in range(24)]),
        "tide": sw.Series([0, 1.5, 3], [1, -1, 0.5], steps=True),
    },
    scenarios={"slow": sw.Scenario("", switching=[["-u/10", "u/10"], [0.2, -0.2]])},
    t_end=4,
)
