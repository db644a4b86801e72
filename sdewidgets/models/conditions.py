"""Text for a hypothesis that several papers share."""


def same_in_every_regime(*parameters: str) -> str:
    """Return the condition that none of `parameters` switches."""
    return " and ".join(f"{name} == highest({name})" for name in parameters)
