import numpy as np

from .questions import Code, Estimate, Explanation, Number, Question, require

TITLE, LESSONS = "jumps, delays and numerical error", "4 and 5"


def fires(draw):
    r, sigma, killed = draw(0.3, 0.7, 0.01), draw(0.2, 0.4, 0.05), draw(40, 75, 5)
    growth, gamma = r - sigma**2 / 2, -killed / 100
    loss = -np.log(1 + gamma)
    return Question(
        "Fires",
        r"""A logistic population has $r = <<r>>$ and $\sigma = <<sigma>>$. Fires come as a Poisson
        process with rate $\nu$, and each kills <<killed>>% of it.""",
        locals(),
        Number(
            r"Above what $\nu$ does it go extinct?",
            2,
            r"""Each fire adds $\log(<<1 + gamma>>)$ to $\log x$. So the invasion rate is
            $<<growth>> - <<loss>>\,\nu$, which is zero at $\nu = <<answer>>$.""",
            "critical_rate",
            growth / loss,
            {
                "A fire adds log(1 + γ) to log x, not γ.": -growth / gamma,
                "The Itô correction is missing.": r / loss,
            },
        ),
        Number(
            r"""Find that $\nu$ again if the jumps are compensated, so that they do not change the
            mean.""",
            2,
            r"""The compensator adds $<<(-gamma)>>\,\nu$ to the drift. The invasion rate is
            $<<growth>> - <<loss + gamma>>\,\nu$, which is zero at $\nu = <<answer>>$.""",
            "critical_compensated",
            growth / (loss + gamma),
            {
                "The compensator has the wrong sign.": growth / (loss - gamma),
                "The Itô correction is missing.": r / (loss + gamma),
            },
            """
            states = {"x": sw.Species("<<r>> - x", noise=<<sigma>>, jump=<<gamma>>)}
            model = sw.Model("Fires", states, {"nu": 1}, jumps=sw.Jumps("nu", compensated=True))
            at_0, at_1 = (sw.thresholds(model.with_params(nu=nu))["growth"].value for nu in (0, 1))
            critical_compensated = at_0 / (at_0 - at_1)  # the invasion rate is linear in nu
            """,
        ),
    )


def publishable_risk(draw):
    r, killed, nu, t = (
        draw(0.3, 0.5, 0.02),
        draw(55, 80, 5),
        draw(0.15, 0.35, 0.01),
        draw(20, 30, 5),
    )
    require(r - 0.02 + nu * np.log(1 - killed / 100) > 0.03)
    pilot, error = draw(0.1, 0.45, 0.01), draw(0.001, 0.005, 0.001)
    return Question(
        "A risk that you could publish",
        r"""Another logistic population has $r = <<r>>$, $k = 1$, $\sigma = 0.2$ and $x(0) = 0.3$.
        Uncompensated fires come at rate <<nu>>, and each kills <<killed>>% of it.""",
        locals(),
        Estimate(
            """Estimate the probability that it has been below 0.01 by time <<t>>. Use at least
            <<paths>> paths.""",
            2,
            "It is about <<answer | round(2)>>.",
            "risk",
            2000,
            """
            states = {"x": sw.Species("<<r>> - x", noise=0.2, jump=-<<killed / 100>>, initial=0.3)}
            model = sw.Model("Fires", states, jumps=sw.Jumps(<<nu>>, compensated=False))
            run = sw.simulate(model, <<t>>, paths=paths, seed=seed, saves=2)
            risk = run.risk("x", below=0.01)[-1]
            standard_error = np.sqrt(risk * (1 - risk) / paths)
            """,
            {"Your jumps are compensated.": ("=False", "=True")},
        ),
        Explanation(
            """How would you check that your time step is short enough? Say what result would
            satisfy you.""",
            2,
            r"""Halve the step and estimate again. If the two runs are independent, their difference
            has $\sqrt 2$ times the standard error of one. A difference within about twice that
            shows no discretisation error of that size.""",
            (
                "Repeats the estimate with a shorter step",
                "Judges the change against the standard error",
            ),
        ),
        Number(
            """Another risk is about <<pilot>>. How many paths estimate it with a standard error of
            <<error>>?""",
            1,
            r"$n = P(1 - P)/<<error>>^2$, which is about <<answer | round | int>>.",
            "paths_needed",
            pilot * (1 - pilot) / error**2,
            {"The standard error is squared in this formula.": pilot * (1 - pilot) / error},
        ),
    )


def delay(draw):
    r, k = draw(0.3, 1.2, 0.02), draw(0.5, 3, 0.5)
    return Question(
        "A delay",
        r"""Density dependence acts late: $dx/dt = x(t)\,[r - k\,x(t - \tau)]$, with $r = <<r>>$ per
        month and $k = <<k>>$.""",
        locals(),
        Number(
            r"At what delay $\tau$, in months, do lasting cycles begin?",
            1,
            r"The Hopf bifurcation is at $r\tau = \pi/2$, so $\tau = <<answer>>$.",
            "critical_delay",
            np.pi / (2 * r),
            {"The condition is rτ = π/2, not rτ = 1.": 1 / r},
        ),
        Explanation(
            """Why does $k$ not affect it? Does a longer delay change the long-run time average of
            $x$?""",
            2,
            r"""$k$ only sets the unit of $x$: the equation for $kx$ does not contain it. $\log x$
            stays bounded, so $r - kx$ averages to zero. The time average is $r/k = <<r / k>>$
            for any delay.""",
            ("k is only a scale", "The time average stays r/k, because log x has no trend"),
        ),
    )


def two_errors(draw):
    step, error, factor = draw(0.02, 0.08, 0.01), draw(0.06, 0.24, 0.02), draw(3, 8, 1)
    target = round(error / factor, 3)
    return Question(
        "Two kinds of error",
        r"""A scheme's strong error is <<error>> with $\Delta t = <<step>>$, and <<error / 2>> with
        $\Delta t = <<step / 4>>$.""",
        locals(),
        Number(
            "What step gives a strong error of <<target>>?",
            2,
            r"""A quarter of the step halves the error, so the strong order is 1/2. The step is
            $<<step>> \times (<<target>>/<<error>>)^2 = <<answer>>$.""",
            "step_needed",
            step * (target / error) ** 2,
            {"The order is 1/2, not 1.": step * target / error},
        ),
        Explanation(
            r"""A colleague keeps $\Delta t = <<step>>$ and runs a million paths, "so the error is
            negligible". Which error is negligible, and which need not be?""",
            2,
            """The Monte Carlo error is. The discretisation error is a bias, which no number of
            paths removes.""",
            (
                "The Monte Carlo error is small",
                "The discretisation error does not depend on the paths",
            ),
        ),
    )


def milstein(draw):
    a, b, sigma, power = (
        draw(0.5, 2, 0.1),
        draw(0.2, 1, 0.1),
        draw(0.3, 0.9, 0.05),
        draw(0.55, 0.9, 0.05),
    )
    return Question(
        "A Milstein step",
        r"""Let $dx = (<<a>> - <<b>>\,x)\,dt + <<sigma>>\,x^{<<power>>}\,dB$, for $x > 0$.""",
        locals(),
        Code(
            "Write one step of the Milstein scheme for this equation.",
            4,
            r"""Add $\frac12 g g' (\Delta B^2 - \Delta t)$ to the Euler–Maruyama step, with
            $g(x) = <<sigma>>\,x^{<<power>>}$.""",
            '''
            def milstein_step(x, dt, dB):
                """The value after one step from x. dB is the step's Brownian increment."""
            ''',
            """
            g = <<sigma>> * x**<<power>>
            slope = <<power>> * g / x
            return x + (<<a>> - <<b>> * x) * dt + g * dB + g * slope * (dB**2 - dt) / 2
            """,
            """
            for x, dt, dB in [(0.4, 0.1, 0.9), (2.5, 0.3, -0.1), (7.0, 0.05, -0.6)]:
                euler = x + (<<a>> - <<b>> * x) * dt + <<sigma>> * x**<<power>> * dB
                extra = <<sigma>>**2 * <<power>> * x ** (2 * <<power>> - 1) * (dB**2 - dt) / 2
                found = milstein_step(x, dt, dB) - euler
                assert abs(found - extra) < 0.01 * abs(extra), "This is not Milstein's step."
            """,
            {
                "Euler–Maruyama": (" + g * slope * (dB**2 - dt) / 2", ""),
                "No −dt": (" - dt)", ")"),
                "No factor 1/2": (") / 2", ")"),
            },
        ),
    )


QUESTIONS = [fires, publishable_risk, delay, two_errors, milstein]
