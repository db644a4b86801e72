import numpy as np
from scipy.stats import norm

from .questions import Code, Estimate, Explanation, Number, Question, require

TITLE, LESSONS = "regime switching and the Ornstein–Uhlenbeck process", "2 and 3"


def averaging(draw):
    wet, dry = draw(2, 6, 0.5), draw(0.5, 1.5, 0.1)
    good, bad, sigma = draw(0.4, 0.9, 0.05), draw(-1.4, -0.6, 0.1), draw(0.3, 0.6, 0.05)
    share, correction = wet / (wet + dry), sigma**2 / 2
    rate = share * good + (1 - share) * bad - correction
    require(rate > 0.08)
    return Question(
        "Averaging over regimes",
        r"""Wet periods last <<wet>> years on average, and dry periods <<dry>>. A logistic
        population has $r = <<good>>$ when it is wet and $r = <<bad>>$ when it is dry. In both,
        $\sigma = <<sigma>>$.""",
        locals(),
        Number(
            "What is the stationary probability of the wet regime?",
            1,
            r"""The leaving rates are $1/<<wet>>$ and $1/<<dry>>$, and $\pi Q = 0$ gives
            $\pi_\text{wet} = <<wet>>/(<<wet>> + <<dry>>) = <<answer>>$.""",
            "pi_wet",
            share,
            {"You used the mean holding times as rates.": 1 - share},
        ),
        Number(
            "Find the invasion rate.",
            2,
            r"""$\langle r \rangle - \sigma^2/2 = <<rate + correction>> - <<correction>> =
            <<answer>>$.""",
            "invasion_rate",
            rate,
            {
                "The Itô correction is missing.": rate + correction,
                "The regimes are not weighted by π.": (good + bad) / 2 - correction,
            },
            """
            Q = [[-1 / <<wet>>, 1 / <<wet>>], [1 / <<dry>>, -1 / <<dry>>]]
            model = sw.models.logistic().with_generator(Q)
            model = model.with_params(r=[<<good>>, <<bad>>], sigma=<<sigma>>)
            invasion_rate = sw.thresholds(model)["growth"].value
            """,
            tolerance=0.003,
        ),
        Number(
            "Below what mean length of the wet periods does the population go extinct?",
            2,
            r"""A wet period must gain what a dry one loses: $<<good - correction>>\,w =
            <<correction - bad>> \times <<dry>>$, so $w = <<answer>>$ years.""",
            "shortest_wet",
            dry * (correction - bad) / (good - correction),
            {"The Itô correction is missing.": -dry * bad / good},
        ),
    )


def switching_speed(draw):
    leave_wet, leave_dry = draw(0.2, 0.5, 0.05), draw(0.7, 1.4, 0.1)
    good, bad, t = draw(0.6, 0.9, 0.05), draw(-1.6, -0.9, 0.1), draw(20, 30, 5)
    require((leave_dry * good + leave_wet * bad) / (leave_wet + leave_dry) > 0.2)
    return Question(
        "The same invasion rate, another risk",
        r"""Another logistic population has $r = <<good>>$ when it is wet and $r = <<bad>>$ when it
        is dry, with $k = 1$ and $\sigma = 0.2$. The wet regime is left at rate <<leave_wet>>,
        and the dry one at rate <<leave_dry>>. It starts at $x = 0.2$ in the wet regime.""",
        locals(),
        Estimate(
            """Estimate the probability that it has been below 0.01 by time <<t>>. Use at least
            <<paths>> paths.""",
            2,
            "It is about <<answer | round(2)>>.",
            "risk",
            2000,
            """
            Q = np.array([[-<<leave_wet>>, <<leave_wet>>], [<<leave_dry>>, -<<leave_dry>>]])
            model = sw.models.logistic().with_generator(Q).with_initial(x=0.2)
            model = model.with_params(r=[<<good>>, <<bad>>], k=1, sigma=0.2)
            run = sw.simulate(model, <<t>>, paths=paths, seed=seed, saves=2)
            risk = run.risk("x", below=0.01)[-1]
            standard_error = np.sqrt(risk * (1 - risk) / paths)
            """,
            {
                "That is the risk with the faster switching.": (
                    "generator(Q)",
                    "generator(10 * Q)",
                ),
                "That is the fraction below the threshold at the end, not at any time so far.": (
                    'run.risk("x", below=0.01)[-1]',
                    '(run["x"][:, -1] < 0.01).mean()',
                ),
            },
        ),
        Explanation(
            """Make both rates ten times larger. What happens to the invasion rate, and to that
            risk? Explain.""",
            2,
            r"""$\pi$ is unchanged, and so is the invasion rate. The risk falls: one long dry period
            takes $\log x$ far down, but short ones alternate with recoveries.""",
            (
                "The invasion rate is unchanged, because π is",
                "The risk falls, because declines are shorter",
            ),
        ),
    )


def markov_chain(draw):
    leave_wet, leave_dry = draw(0.2, 0.9, 0.05), draw(1.2, 3, 0.1)
    return Question(
        "Simulate the chain",
        """A chain leaves the wet regime at rate <<leave_wet>>, and the dry one at rate
        <<leave_dry>>. It starts wet.""",
        locals(),
        Code(
            """Write a function that simulates one path from its holding times, and returns the
            time that it spends dry up to `t_end`. `rng.exponential(mean)` draws a holding time.""",
            4,
            """The mean holding time is the reciprocal of the leaving rate. The last period ends at
            `t_end`.""",
            '''
            def time_dry(t_end, rng):
                """The total time in the dry regime between 0 and t_end, on one path."""
            ''',
            """
            t, total, dry = 0, 0, False
            while t < t_end:
                rate = <<leave_dry>> if dry else <<leave_wet>>
                stay = min(rng.exponential(1 / rate), t_end - t)
                if dry:
                    total += stay
                t, dry = t + stay, not dry
            return total
            """,
            """
            rng, total_rate = np.random.default_rng(0), <<leave_wet>> + <<leave_dry>>
            for t in (1, 4):
                times = np.array([time_dry(t, rng) for _ in range(5000)], dtype=float)
                assert times.min() == 0 and times.max() <= t, "The range must be from 0 to t_end."
                mean = <<leave_wet>> / total_rate * (t - (1 - np.exp(-total_rate * t)) / total_rate)
                assert abs(times.mean() - mean) < 5 * times.std() / 5000**0.5, "The mean is wrong."
            """,
            {
                "The rate as the mean": ("1 / rate", "rate"),
                "The last period runs past t_end": ("t_end - t)", "np.inf)"),
            },
        ),
    )


def mean_reversion(draw):
    mu, beta, sigma, start = (
        draw(0.2, 0.6, 0.05),
        draw(0.8, 2.5, 0.1),
        draw(0.5, 1.2, 0.05),
        draw(1, 2, 0.1),
    )
    sd = sigma / np.sqrt(2 * beta)
    require(0.5 < mu / sd < 1.5)
    return Question(
        "Mean reversion",
        r"""A growth rate obeys $dg = <<beta>>\,(<<mu>> - g)\,dt + <<sigma>>\,dB$.""",
        locals(),
        Number(
            "Find its stationary standard deviation.",
            1,
            r"$\sigma/\sqrt{2\beta} = <<answer>>$.",
            "sd",
            sd,
            {"That is the variance.": sd**2, "That is the diffusion coefficient.": sigma},
        ),
        Number(
            "For what fraction of the time is it negative, in the long run? Give two decimals.",
            1,
            """The law is normal, and zero is <<mu / sd>> standard deviations below its mean:
            <<answer>>.""",
            "fraction_negative",
            norm.cdf(-mu / sd),
            {"You used σ as the standard deviation.": norm.cdf(-mu / sigma)},
            tolerance=0.008,
        ),
        Number(
            "Today $g = <<start>>$. What is its expected value one year later?",
            1,
            """The distance from the mean decays:
            $<<mu>> + <<start - mu>>e^{-<<beta>>} = <<answer>>$.""",
            "expected",
            mu + (start - mu) * np.exp(-beta),
            {"It is g − μ that decays, not g.": start * np.exp(-beta)},
        ),
    )


def misconceptions(draw):
    mean, age = draw(1.5, 3, 0.5), draw(5, 8, 1)
    return Question(
        "Two misconceptions",
        "Correct each statement in two or three sentences.",
        locals(),
        Explanation(
            """
            "Droughts last <<mean>> years on average, and this one has lasted <<age>>. So in our
            model it will end very soon."
            """,
            2,
            """Holding times are exponential, and so memoryless. The expected remaining time is
            still <<mean>> years.""",
            (
                "Holding times are memoryless",
                "The expected remaining time is the mean holding time",
            ),
        ),
        Explanation(
            """
            "The population has reached its stationary distribution, so it has stopped changing
            and cannot fall very low."
            """,
            2,
            """Each path keeps moving: only the distribution is constant. If it gives low values a
            positive probability, then by ergodicity every path visits them again and again.""",
            (
                "The distribution is constant, and the paths are not",
                "Low values keep being visited",
            ),
        ),
    )


QUESTIONS = [averaging, switching_speed, markov_chain, mean_reversion, misconceptions]
