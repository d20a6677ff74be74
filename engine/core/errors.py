"""The ways in which work stops on purpose."""


class InputError(ValueError):
    """Input that the user must mend. The message names the place, the cause and the remedy."""


class MissingDependency(InputError):
    """A package that this step needs is not installed."""


class Cancelled(Exception):
    """The user stopped the work."""
