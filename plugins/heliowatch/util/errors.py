"""The exceptions that are meant for users."""


class HeliowatchError(Exception):
    """A problem that the user can fix. Its text names the file, the place and the remedy."""


class Trouble(HeliowatchError):
    """No mistake of the user's: the machine or a service failed, and another try may succeed."""


class NeedsRepair(HeliowatchError):
    """A part of the store is missing or damaged, or the lake and the database disagree."""

    def __init__(self, problem: str) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.problem} Run `heliowatch check --repair`."


class TooLarge(HeliowatchError):
    """More data than a server may take on, however often it is sent."""


def newer_format(what: str, found: object, known: object) -> HeliowatchError:
    return HeliowatchError(
        f"{what} has format {found}, and this release reads up to {known}. Upgrade heliowatch."
    )
