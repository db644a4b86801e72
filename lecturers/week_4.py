import sdewidgets as sw

from .questions import Code, Estimate, Explanation, Number, Question, require

TITLE, LESSONS = "two published communities", "6 and 7"


def refuge(draw):
    b, a, z = draw(0.3, 0.8, 0.05), draw(0.2, 0.9, 0.05), draw(2, 5, 0.5)
    f, growth = draw(0.2, 0.6, 0.05), draw(0.2, 0.6, 0.05)
    require(growth < 0.5 * b * z)
    return Question(
        "What a refuge does",
        r"""In lesson 6, the functional response to the prey $x$ is $b(1 - f)x\,/\,[1 + a(1 - f)x]$.
        Let $b = <<b>>$ and $a = <<a>>$, and hold the predators at $z = <<z>>$.""",
        locals(),
        Number(
            r"With $f = <<f>>$, what does the functional response tend to as $x \to \infty$?",
            1,
            "$b/a = <<answer>>$, for any $f < 1$: the exposed prey alone saturate the predator.",
            "saturation",
            b / a,
            {"The factor 1 − f cancels.": b * (1 - f) / a},
        ),
        Number(
            "With the same $f$, what is the per capita death rate by predation of a rare prey?",
            1,
            r"Multiply by $z$, divide by $x$, and let $x \to 0$: $b(1 - f)z = <<answer>>$.",
            "predation",
            b * (1 - f) * z,
            {"That is for one predator.": b * (1 - f)},
        ),
        Number(
            """Without predators, its invasion rate is <<growth>>. Above what $f$ can it recover
            with them?""",
            2,
            r"$<<growth>> > <<b * z>>\,(1 - f)$, so $f > <<answer>>$.",
            "least_refuge",
            1 - growth / (b * z),
            {"That is the exposed fraction.": growth / (b * z)},
        ),
    )


def inside_the_gap(draw):
    sigma, f = draw(0.3, 0.6, 0.05), draw(0.3, 0.85, 0.01)
    model = sw.models.refuge_habitat("coexistence").with_params(sigma1=sigma, f=f)
    require(sw.thresholds(model).verdict("x") == "undecided")
    return Question(
        "Between the two theorems",
        """Take `sw.models.refuge_habitat("coexistence")` with `sigma1=<<sigma>>` and `f=<<f>>`.
        The verdict on $x$ is "undecided".""",
        locals(),
        Estimate(
            "Estimate the invasion rate of $x$, with `sw.invasion_rate`.",
            2,
            "It is about <<answer | round(2)>>.",
            "rate_of_x",
            64,
            """
            model = sw.models.refuge_habitat("coexistence").with_params(sigma1=<<sigma>>, f=<<f>>)
            rate = sw.invasion_rate(model, "x", paths=paths, seed=seed)
            rate_of_x, standard_error = rate.value, rate.stderr
            """,
            {"That is its rate without the predator.": ('"x", ', '"x", residents=[], ')},
        ),
        Explanation(
            """Can a rare $x$ recover? Why does your answer not contradict the paper, and why is it
            not a proof?""",
            3,
            """It recovers if the rate is positive, and cannot if it is negative. The paper's
            conditions are sufficient and not necessary, so where both fail it says nothing. An
            estimate has a Monte Carlo error and a discretisation error, and holds only for
            these values.""",
            (
                "The conclusion that follows from the sign of their own estimate",
                "A sufficient condition that fails implies nothing",
                "An estimate has errors, or covers only the values tried",
            ),
        ),
    )


def storms(draw):
    calm, stormy = draw(2, 4, 0.1), draw(0.3, 1, 0.1)
    weak, strong = draw(0.2, 0.8, 0.1), draw(1.8, 2.8, 0.1)
    high, low = calm - weak**2 / 2, stormy - strong**2 / 2
    require(0.55 < high / (high - low) < 0.85)
    return Question(
        "How many storms?",
        r"""In lesson 7, $\langle a_1 + b_1 - \sigma_1^2/2 \rangle$ is an upper bound on the
        invasion rate of the prey $x$. In the calm regime let $a_1 + b_1 = <<calm>>$ and
        $\sigma_1 = <<weak>>$. In the stormy one let $a_1 + b_1 = <<stormy>>$ and
        $\sigma_1 = <<strong>>$.""",
        locals(),
        Number(
            "Above what stationary probability of the stormy regime is $x$ proved to go extinct?",
            2,
            r"$<<high>>\,(1 - s) - <<(-low)>>\,s < 0$ when $s > <<answer>>$.",
            "stormy_fraction",
            high / (high - low),
            {
                "That is the calm regime's probability.": -low / (high - low),
                "The Itô correction is σ²/2, not σ².": (calm - weak**2)
                / (calm - weak**2 - stormy + strong**2),
            },
        ),
        Explanation(
            "Why is it an upper bound? What does it prove if half of the time is stormy?",
            2,
            """It gives $x$ the greatest possible benefit from its partner, with no predation and
            no density dependence. At one half the bound is positive, and that proves nothing.""",
            ("The full benefit, and no predation", "A positive upper bound proves nothing"),
        ),
    )


def three_regimes(draw):
    growth = [draw(2, 4, 0.1), draw(1, 2, 0.1), draw(0.2, 1, 0.1)]
    noise = [draw(0.1, 0.6, 0.1), draw(0.8, 1.4, 0.1), draw(1.6, 2.6, 0.1)]
    return Question(
        "The bound for any generator",
        r"""Now there are three regimes. In them $a_1 + b_1$ is <<growth | join(", ")>>, and
        $\sigma_1$ is <<noise | join(", ")>>.""",
        locals(),
        Code(
            """Write a function that computes the upper bound from the generator matrix. Use NumPy
            only. `np.linalg.solve(A, b)` solves $Ax = b$.""",
            4,
            r"""One of the equations $\pi Q = 0$ follows from the others. Replace it by
            $\sum_i \pi_i = 1$.""",
            '''
            def upper_bound(Q):
                """The bound on the invasion rate, for an irreducible 3 by 3 generator matrix Q."""
            ''',
            """
            equations = np.vstack([Q.T[:2], np.ones(3)])
            pi = np.linalg.solve(equations, [0, 0, 1])
            growth, noise = np.array(<<growth>>), np.array(<<noise>>)
            return pi @ (growth - noise**2 / 2)
            """,
            """
            rates = np.array(<<growth>>) - np.array(<<noise>>) ** 2 / 2
            for Q, pi in [
                ([[-1, 1, 0], [0, -2, 2], [4, 0, -4]], [4 / 7, 2 / 7, 1 / 7]),
                ([[-3, 3, 0], [1, -3, 2], [0, 1, -1]], [0.1, 0.3, 0.6]),
            ]:
                found = upper_bound(np.array(Q, dtype=float))
                assert abs(found - rates @ pi) < 0.001, f"The bound is wrong for Q = {Q}."
            """,
            {"No Itô correction": (" - noise**2 / 2", ""), "Solves Qπ = 0": ("Q.T", "Q")},
        ),
    )


def lower_bound(draw):
    e, h, z = draw(0.3, 1.5, 0.1), draw(0.4, 2.5, 0.1), draw(2, 6, 0.5)
    return Question(
        "Towards a lower bound",
        r"""Suppose that lesson 7's predators did not interfere with each other, and had the
        functional response $<<e>>\,x^2/(x^2 + <<h>>^2)$.""",
        locals(),
        Number(
            """With $z = <<z>>$, what is the greatest per capita death rate by predation, over all
            $x > 0$?""",
            2,
            r"""It is $e z x/(x^2 + h^2)$. Since $x^2 + h^2 \ge 2hx$, with equality at $x = h$, its
            maximum is $ez/(2h) = <<answer>>$.""",
            "greatest_predation",
            e * z / (2 * h),
            {"That is the total rate, not the per capita rate.": e * z},
        ),
        Explanation(
            "How much do these predators lower the invasion rate of $x$, and why?",
            1,
            """Not at all: the per capita rate tends to zero with $x$. So this bound is far from
            sharp.""",
            ("Not at all, because predation per capita vanishes at x = 0",),
        ),
    )


QUESTIONS = [refuge, inside_the_gap, storms, three_regimes, lower_bound]
