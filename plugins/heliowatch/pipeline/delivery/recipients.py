"""An email route whose recipients or connection change gets a new key. This finds its past."""

from collections.abc import Mapping, Sequence
from email.parser import BytesHeaderParser

from sqlalchemy import Connection, Row

from heliowatch.alerts import mail
from heliowatch.fleet import Route
from heliowatch.pipeline.delivery.channels import destinations
from heliowatch.storage import outbox


def waiting_by_route(connection: Connection, routes: Sequence[Route]) -> dict[str, list[Row]]:
    """By key, oldest first. An email keeps its recipients, whichever route now carries it."""
    found: dict[str, list[Row]] = {key: [] for key in destinations(routes)}
    for message in outbox.waiting(connection):
        if key := message.route if message.route in found else _carrier(message, routes):
            found[key].append(message)
    return found


def predecessor(route: Route, former: Mapping[str, Sequence[Route]]) -> str | None:
    """The key of the former route that shares most recipients with this one, if any does."""
    shared = {key: len({*route.to} & {*old.to}) for key, (old, *_) in former.items()}
    return max((key for key in sorted(shared) if shared[key]), key=shared.__getitem__, default=None)


def _carrier(message: Row, routes: Sequence[Route]) -> str | None:
    """The key of a route that has the message's connection, or else some of its recipients."""
    header = BytesHeaderParser(policy=mail.POLICY).parsebytes(message.body)["To"]
    if header is None:
        return None
    to = [address.addr_spec for address in header.addresses]
    fits = {
        outbox.key(route): (
            outbox.key(route.model_copy(update={"to": to})) == message.route,
            len({*to} & {*route.to}),
        )
        for route in routes
        if route.channel == "email"
    }
    # A route with the very same recipients has replaced the connection, which may be broken.
    same = [outbox.key(route) for route in routes if {*route.to} == {*to}]
    fitting = (key for key in sorted(fits) if any(fits[key]))
    return min(same, default=None) or max(fitting, key=fits.__getitem__, default=None)
