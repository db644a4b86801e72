"""`Finding`: a diagnosis held as data, so that no code has to read another module's sentences."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """Something that a run, an estimate, a proof or a fit has to report.

    Attributes
    ----------
    kind : str
        What was found, for code to test. Each area lists its kinds in its ``messages`` module.
    statement : str
        What was found, in whole sentences.
    code_advice : str
        The remedy, for someone who can change the arguments of a call.
    screen_advice : str
        The remedy, for someone who has only a widget's controls.
    """

    kind: str
    statement: str
    code_advice: str = ""
    screen_advice: str = ""

    @property
    def for_code(self) -> str:
        """The statement, with the advice for a program."""
        return f"{self.statement} {self.code_advice}".rstrip()

    @property
    def for_screen(self) -> str:
        """The statement, with the advice for a widget."""
        return f"{self.statement} {self.screen_advice}".rstrip()


class FindingError(ValueError):
    """A refusal. Its text has the advice for code, and its `finding` also that for the screen."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding

    def __str__(self) -> str:
        return self.finding.for_code


def screen_text(error: Exception) -> str:
    """An error as a widget shows it."""
    return error.finding.for_screen if isinstance(error, FindingError) else str(error)


@dataclass(frozen=True)
class TypesetFinding(Finding):
    """A finding whose statement for the screen has typeset names and numbers."""

    typeset: str = ""

    @property
    def for_screen(self) -> str:
        """The typeset statement, with the advice for a widget."""
        return f"{self.typeset} {self.screen_advice}".rstrip()
