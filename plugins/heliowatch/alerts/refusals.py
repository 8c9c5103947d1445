"""The answers of a server that call for more than another try."""

from collections.abc import Collection, Mapping

from heliowatch.util.errors import Trouble


class RateLimited(Trouble):
    """The server asks for a pause before the next request."""

    def __init__(self, answer: str, seconds: float) -> None:
        super().__init__(f"{answer}; the server asks for a pause of {seconds:.0f} s")
        self.seconds = seconds


class RecipientsRefused(Trouble):
    """Not every recipient got the message. Each refusal comes with the server's reason."""

    def __init__(
        self, accepted: Collection[str], temporary: Mapping[str, str], permanent: Mapping[str, str]
    ) -> None:
        refused = {**temporary, **permanent}
        super().__init__("; ".join(f"{name} was refused: {why}" for name, why in refused.items()))
        self.accepted, self.temporary, self.permanent = accepted, temporary, permanent
