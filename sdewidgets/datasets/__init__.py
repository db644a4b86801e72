"""Four real series, as censuses. Each one's ``source`` says whom to cite.

To give a count the name that it has in a model, use
``sw.read_census(sw.datasets.lynx(), counts={"x": "lynx"})``.
"""

from sdewidgets.fitting.census import Census

from . import figures

__all__ = ["colds", "coypu", "hares_and_lynx", "lynx"]


def hares_and_lynx() -> Census:
    """Thousands of pelts of "hares" and "lynx" in Canada, yearly from 1900 to 1920.

    The lynx of 1920 are 8.1 here, and 8.6 in some other copies.
    """
    return Census(
        range(1900, 1921),
        {"hares": figures.HARES_FROM_1900, "lynx": figures.LYNX_FROM_1900},
        source="Thousands of pelts bought by the Hudson's Bay Company, as given by Howard (2009), "
        "Modeling basics, Texas A&M University. Taken from pints 0.6.1 (BSD-3-Clause).",
        time_label="year",
    )


def lynx() -> Census:
    """The "lynx" trapped in Canada, yearly from 1821 to 1934: a cycle of about ten years."""
    return Census(
        range(1821, 1935),
        {"lynx": figures.LYNX_FROM_1821},
        source="Lynx trapped for the Hudson's Bay Company, as given by Brockwell and Davis (1991), "
        "Time Series: Theory and Methods, series G. Taken from pmdarima 2.1.1 (MIT).",
        time_label="year",
    )


def coypu() -> Census:
    """Thousands of "females" among the feral coypu of East Anglia, monthly for ten years."""
    return Census(
        range(1, 121),
        {"females": figures.COYPU},
        source="Thousands of female coypu in East Anglia, by retrospective census: series 9833 of "
        "the Global Population Dynamics Database (NERC Centre for Population Biology, Imperial "
        "College, 1999). Taken from particles 0.4 (MIT).",
        time_label="month",
    )


def colds() -> Census:
    """Islanders "infected" and "recovered" in an outbreak on Tristan da Cunha, over 21 days.

    The recovered of day 11 are 17 here, and 16 in some other copies.
    """
    return Census(
        range(1, 22),
        {"infected": figures.INFECTED, "recovered": figures.RECOVERED},
        source="Common colds on Tristan da Cunha: Hammond and Tyrrell (1971), "
        "doi:10.1017/S0022172400021677, as given by Toni and others (2009), "
        "doi:10.1098/rsif.2008.0172. Taken from pints 0.6.1 (BSD-3-Clause).",
        time_label="day",
    )
