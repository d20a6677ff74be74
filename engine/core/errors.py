"""The ways in which work stops on purpose."""


class InputError(ValueError):
    """Input that the user must correct. The message names the place, the cause and the remedy."""


class MissingDependency(InputError):
    """A package that this step needs is not installed."""


class NewerFormat(InputError):
    """Something stored by a later release."""


class Cancelled(Exception):
    """The user stopped the work."""


def check_version(subject: object, found: int, known: int, remedy: str = "") -> None:
    if found > known:
        raise NewerFormat(
            f"{subject} has format version {found}, and this Microzone reads up to {known}. "
            f"Update Microzone{remedy}."
        )
