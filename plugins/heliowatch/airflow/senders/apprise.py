"""Send a notification through Apprise, on a connection of Airflow's Apprise provider.

The provider's hook is not used, since it does not say whether a service took the message.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING, Any

from heliowatch.airflow.connections import LOOKUP
from heliowatch.alerts.refusals import RecipientsRefused
from heliowatch.util.deadline import Deadline, in_background
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from airflow.sdk import Connection

# Programs read these, and interpret no markup.
_VERBATIM = ("json", "jsons", "xml", "xmls", "form", "forms")
_FAILED = "it did not accept the message in time, and the log has Apprise's reason"


def send_apprise(
    connection: Connection, payload: dict[str, str], deadline: Deadline, skip: Collection[str] = ()
) -> None:
    """Each of the connection's services is a recipient, and none waits for another."""
    with LOOKUP:
        services = dict(_service(number, url) for number, url in enumerate(_urls(connection), 1))
    jobs = {
        name: in_background(partial(_notify, *service, payload))
        for name, service in services.items()
        if name not in skip
    }
    failed = {}
    for name, job in jobs.items():
        try:
            accepted = job.result(min(deadline.left, 300))
        except TimeoutError:
            accepted = False
        if not accepted:
            failed[name] = _FAILED
    if failed and len(failed) == len(services):
        raise HeliowatchError(f"{', '.join(failed)}: {_FAILED}.")
    if failed:
        raise RecipientsRefused(jobs.keys() - failed.keys(), failed, {})


def _urls(connection: Connection) -> list[str]:
    """The provider keeps them in `config`. A password that holds them is taken too."""
    from airflow.sdk.log import mask_secret

    config = connection.extra_dejson.get("config") or []
    try:
        config = json.loads(config) if isinstance(config, str) else config
        urls = [entry["path"] for entry in (config if isinstance(config, list) else [config])]
    except (ValueError, KeyError, TypeError):
        urls = []
    urls = urls or (connection.password or "").split()
    if not urls:
        raise HeliowatchError('give the services in its extra: {"config": [{"path": "URL"}]}')
    for url in urls:
        mask_secret(url)
    return urls


def _service(number: int, url: str) -> tuple[str, tuple[Any, bool]]:
    """A name that keeps the address secret, the service, and whether its text stays as it is."""
    import apprise

    service: Any = apprise.Apprise.instantiate(url)
    if service is None:
        raise HeliowatchError(f"Apprise does not understand address {number}.")
    if "overflow=" not in url:  # A service would refuse a message that is too long for it.
        service.overflow_mode = apprise.OverflowMode.TRUNCATE
    name = f"{service.service_name} {hashlib.sha256(url.encode()).hexdigest()[:8]}"
    return name, (service, url.partition(":")[0].lower() in _VERBATIM)


def _notify(service: Any, verbatim: bool, payload: dict[str, str]) -> bool:
    import apprise

    from heliowatch.alerts.apprise import inert

    title, body = (payload[key] if verbatim else inert(payload[key]) for key in ("title", "body"))
    kind, as_text = getattr(apprise.NotifyType, payload["type"].upper()), apprise.NotifyFormat.TEXT
    return bool(apprise.Apprise(service).notify(body, title, kind, as_text))
