"""Delivery of messages: from the outbox to each route's server."""

from heliowatch.pipeline.delivery.channels import Senders, destinations, encode, page_address
from heliowatch.pipeline.delivery.failures import report_failure
from heliowatch.pipeline.delivery.sending import (
    Delivery,
    deliver,
    discard,
    send_now,
    wait_for_lease,
    waiting,
)

__all__ = [
    "Delivery",
    "Senders",
    "deliver",
    "destinations",
    "discard",
    "encode",
    "page_address",
    "report_failure",
    "send_now",
    "wait_for_lease",
    "waiting",
]
