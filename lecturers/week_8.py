import numpy as np
from scipy.stats import norm

from .questions import Code, Explanation, Number, Question, require, run

TITLE, LESSONS = "epidemics, patches and counts", "15 and 16"

_PUBLIC_COUNTS = [52, 47, 58, 61, 50, 49, 55, 70, 64, 66, 59, 73, 81, 68, 62, 75, 88, 79, 91, 84]
_FITS = """\
census = sw.Census(range(2001, 2021), {{"x": {counts}}})
herd = sw.Model("A herd", {{"x": sw.Species("r", noise="sigma")}}, {{"r": 0.0, "sigma": 0.2}})
exact = sw.fit(herd, census, ["r", "sigma"], error="none")
noisy = sw.fit(herd, census, ["r", "sigma"], error="lognormal")"""


def epidemic(draw):
    eps, gamma = draw(0.2, 0.8, 0.05), draw(0.2, 0.8, 0.05)
    leave_e, leave_i = eps + 0.2, gamma + 0.2
    threshold = leave_e * leave_i / eps
    beta = round(threshold * draw(1.5, 2.5, 0.1), 1)
    rate = np.linalg.eigvals([[-leave_e, beta], [eps, -leave_i]]).max()
    return Question(
        "A threshold for a group",
        r"""Take `sw.models.seir().with_params(s=0, eps=<<eps>>, gamma=<<gamma>>)`, which has no
        noise. The death rate is $\mu = 0.2$, and $S = 1$ while the disease is rare.""",
        locals(),
        Number(
            r"Above what transmission rate $\beta$ can the disease invade?",
            2,
            r"""One case exposes $\beta/<<leave_i>>$ others, and a fraction $<<eps>>/<<leave_e>>$ of
            them become infectious. So $R_0 = 1$ at $\beta = <<answer>>$.""",
            "critical_beta",
            threshold,
            {"Some exposed individuals die first.": leave_i},
        ),
        Number(
            r"Find the invasion rate at $\beta = <<beta>>$.",
            2,
            r"""$E$ and $I$ grow together, at the larger root of $(\lambda + <<leave_e>>)(\lambda +
            <<leave_i>>) = <<eps * beta>>$, which is <<answer>>.""",
            "invasion_rate",
            rate,
            {"That ignores the exposed class.": beta - leave_i},
            """
            model = sw.models.seir().with_params(s=0, eps=<<eps>>, gamma=<<gamma>>, beta=<<beta>>)
            invasion_rate = sw.invasion_rate(model, "I", paths=2).value
            """,
            tolerance=0.003,
        ),
    )


def patches_and_cycles(draw):
    r, sigma = draw(0.04, 0.2, 0.01), draw(0.8, 1.4, 0.05)
    ratio = sigma**2 / (2 * r)
    require(ratio > 2 and 0.1 < ratio % 1 < 0.9)
    gain = draw(0.1, 0.3, 0.05)
    loss = gain + draw(0.1, 0.2, 0.05)
    return Question(
        "Patches and cycles",
        r"""Identical patches have $r = <<r>>$ and independent noises with $\sigma = <<sigma>>$.
        Dispersal between them is very fast.""",
        locals(),
        Number(
            "What is the least number of patches in which the population persists?",
            1,
            r"""Fast dispersal averages the noises, so $n$ patches have the invasion rate
            $r - \sigma^2/(2n)$. It is positive for $n > <<ratio>>$, so it takes <<answer>>.""",
            "least_patches",
            np.ceil(ratio),
            {"The variance falls as 1/n, not as 1/n².": np.ceil(np.sqrt(ratio))},
            tolerance=0.01,
        ),
        Explanation(
            """Three similar species form a cycle. Where one lives alone, the next invades at rate
            $+<<gain>>$ and the third at $-<<loss>>$. So every resident can be invaded. Do the
            three coexist?""",
            2,
            """No. With equal weights the invasion rates add up to $<<gain - loss>>$ at each
            resident. Each species falls further than it rises in one turn, so the cycle
            approaches the boundary.""",
            (
                "Adds the two rates, with equal weights",
                "The sum is negative, so they do not coexist",
            ),
        ),
    )


def observation_error(draw):
    errors = norm.ppf([draw(0.005, 0.995, 0.001) for _ in range(20)]) * draw(0.08, 0.2, 0.01)
    logs = np.log(draw(40, 90, 1)) + draw(0.005, 0.03, 0.001) * np.arange(20) + errors
    counts = _PUBLIC_COUNTS if draw.seed == 0 else [round(each) for each in np.exp(logs)]
    changes = np.diff(np.log(counts))
    level = 30 if draw.seed == 0 else 5 * round(draw(0.3, 0.6, 0.05) * counts[-1] / 5)
    # Observation error shows as a negative autocorrelation. This test is quicker than the fits.
    require(draw.seed == 0 or np.corrcoef(changes[1:], changes[:-1])[0, 1] < -0.4)
    fits = _FITS.format(counts=counts)
    exact, noisy = map(run(fits).get, ("exact", "noisy"))
    require(exact.aic - noisy.aic > 4)
    high, low = (fit.risk("x", below=level, within=50) for fit in (exact, noisy))
    require(high.value > low.value + 0.12)
    return Question(
        "Observation error and risk",
        r"""
        A herd was counted each year from 2001 to 2020. These counts are made up for this
        question:

        `<<counts>>`

        With `sw.fit`, fit $dx = rx\,dt + \sigma x\,dB$ twice: with no observation error, and
        with a lognormal one.
        """,
        locals(),
        Number(
            r"What is the estimate of $\sigma$ with no observation error?",
            1,
            r"It is the standard deviation of the yearly changes in $\log x$, <<answer>>.",
            "sigma_exact",
            changes.std(),
            {"That is the fit with observation error.": noisy.estimates["sigma"]},
            f'{fits}\nsigma_exact = exact.estimates["sigma"]',
        ),
        Number(
            "By how much does allowing for observation error lower the AIC?",
            2,
            """It falls from <<exact.aic>> to <<noisy.aic>>, by <<answer>>. So the second model is
            preferred.""",
            "aic_difference",
            exact.aic - noisy.aic,
            {"The AIC adds 2 for the extra parameter.": exact.aic - noisy.aic + 2},
            "aic_difference = exact.aic - noisy.aic",
            tolerance=0.15,
        ),
        Explanation(
            r"""Why do the two estimates of $\sigma$ differ? What pattern in the counts separates
            the two kinds of noise?""",
            2,
            r"""With no observation error, every miscount is taken for a real change, so $\sigma$ is
            too large: the second fit gives <<noisy.estimates.sigma | round(3)>>. A real change
            lasts, but a miscount is undone in the next year. So observation error makes
            successive changes negatively correlated.""",
            (
                "Observation error inflates the estimate of σ",
                "A rise tends to be followed by a fall",
            ),
        ),
        Number(
            """From the fit with no observation error, what is the risk of falling below <<level>>
            within 50 years?""",
            1,
            """About <<answer | round(2)>>, with a credible interval from
            <<high.interval[0] | round(2)>> to <<high.interval[1] | round(2)>>.""",
            "risk_exact",
            high.value,
            {"That is the fit with observation error.": low.value},
            'risk_exact = exact.risk("x", below=<<level>>, within=50).value',
            tolerance=0.04,
        ),
        Number(
            "What is that risk from the fit with observation error?",
            1,
            """About <<answer | round(2)>>, with a credible interval from
            <<low.interval[0] | round(2)>> to <<low.interval[1] | round(2)>>.""",
            "risk_noisy",
            low.value,
            {"That is the fit with no observation error.": high.value},
            'risk_noisy = noisy.risk("x", below=<<level>>, within=50).value',
            tolerance=0.03,
        ),
        Explanation(
            """Which risk would you give a manager? Would more simulated paths narrow its credible
            interval?""",
            2,
            """The one with observation error, since the AIC rejects the other model, and always
            with its interval. The interval comes from the uncertainty of the parameters. More
            paths do not reduce that: only more years of counts do.""",
            (
                "Chooses the better fit, and gives its interval",
                "The uncertainty is in the parameters",
            ),
        ),
    )


def ricker_likelihood(draw):
    r, size = draw(0.3, 1.2, 0.05), draw(80, 200, 10)
    return Question(
        "A likelihood",
        r"""In the Ricker model, the yearly changes $\log(n_{t+1}/n_t)$ are normal, with mean
        $<<r>>\,(1 - n_t/<<size>>)$ and standard deviation $\sigma$.""",
        locals(),
        Code(
            """Write a function that returns the log-likelihood of the yearly changes, for counts
            with no observation error.""",
            4,
            """Add the logarithms of the normal densities. Each mean uses the count at the start of
            its year.""",
            '''
            def ricker_log_likelihood(counts, sigma):
                """The sum of the log-densities of the changes in log n. counts is an array."""
            ''',
            """
            residuals = np.diff(np.log(counts)) - <<r>> * (1 - counts[:-1] / <<size>>)
            return -np.sum(np.log(2 * np.pi * sigma**2) + (residuals / sigma) ** 2) / 2
            """,
            """
            from scipy.stats import norm

            counts = np.array([31.0, 60, 77, 140, 118, 165, 96])
            for sigma in (0.15, 0.6):
                means = np.log(counts[:-1]) + <<r>> * (1 - counts[:-1] / <<size>>)
                right = norm.logpdf(np.log(counts[1:]), means, sigma).sum()
                found = ricker_log_likelihood(counts.copy(), sigma)
                assert abs(found - right) < 0.01, f"It is {right:.3f} for {counts}, {sigma}."
            """,
            {
                "The count at the end of the year": ("counts[:-1]", "counts[1:]"),
                "No normalising constant": ("np.log(2 * np.pi * sigma**2) + ", ""),
            },
        ),
    )


QUESTIONS = [epidemic, patches_and_cycles, observation_error, ricker_likelihood]
