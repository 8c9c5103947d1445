"""Send an email on a connection of Airflow's SMTP provider.

The provider's hook is not used. It cannot send a plain-text part or be given a deadline, before
version 3.0 it accepts any certificate on STARTTLS, and before 2.4.3 its OAuth2 login fails.
"""

from __future__ import annotations

import json
import smtplib
import ssl
from collections.abc import Collection, Mapping
from contextlib import closing
from email.message import EmailMessage
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlencode

from heliowatch.airflow.senders.http import post, timeout
from heliowatch.alerts.refusals import RecipientsRefused
from heliowatch.util.deadline import Deadline
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from airflow.sdk import Connection


def send_email(
    connection: Connection, message: EmailMessage, deadline: Deadline, skip: Collection[str] = ()
) -> None:
    extra, allowed = connection.extra_dejson, deadline.left
    if "From" not in message:
        login = connection.login if "@" in (connection.login or "") else None
        message["From"] = extra.get("from_email") or login or "heliowatch@localhost"
    addresses = dict.fromkeys(address.addr_spec for address in message["To"].addresses)
    recipients = [address for address in addresses if address not in skip]
    seconds = timeout(extra.get("timeout"), deadline)
    context = _tls(extra)
    host, port = connection.host or "", connection.port or 0
    with closing(
        smtplib.SMTP(host, port, timeout=seconds)
        if extra.get("disable_ssl")
        else smtplib.SMTP_SSL(host, port, timeout=seconds, context=context)
    ) as client:
        if extra.get("disable_ssl") and not extra.get("disable_tls"):
            client.starttls(context=context)
        client.ehlo_or_helo_if_needed()
        _log_in(client, connection, seconds)
        # A slow server might take the message after the deadline, and would then get it twice.
        if deadline.left < allowed / 2:
            raise HeliowatchError("the server is too slow for the time that is left.")
        try:
            refused = client.send_message(message, to_addrs=recipients)
        except smtplib.SMTPRecipientsRefused as error:
            # Nobody got it, including those who were accepted or not yet asked for before a 421.
            unsent = dict.fromkeys(recipients, (421, b"The server closed the connection"))
            raise _refusal(recipients, unsent | error.recipients) from None
    if refused:
        raise _refusal(recipients, refused)


def _refusal(recipients: list[str], refused: Mapping[str, tuple[int, bytes]]) -> RecipientsRefused:
    temporary: dict[str, str] = {}
    permanent: dict[str, str] = {}
    for address, (code, text) in refused.items():
        reason = " ".join(f"{code} {text.decode(errors='replace')}".split())[:300]
        (permanent if code >= 500 else temporary)[address] = reason
    return RecipientsRefused(
        [one for one in recipients if one not in refused], temporary, permanent
    )


def _tls(extra: Mapping[str, Any]) -> ssl.SSLContext:
    choice = extra.get("ssl_context") or "default"
    if choice not in ("default", "none"):
        raise HeliowatchError(f"ssl_context must be 'default' or 'none', not {choice!r}.")
    context = ssl.create_default_context()
    if choice == "none":
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def _log_in(client: smtplib.SMTP, connection: Connection, seconds: float) -> None:
    extra = connection.extra_dejson
    if extra.get("auth_type") == "oauth2":
        user = connection.login or extra.get("from_email")
        if not user:
            raise HeliowatchError("OAuth2 needs the mailbox as the login or as from_email.")
        answer = f"user={user}\1auth=Bearer {_access_token(extra, seconds)}\1\1"
        # A server that rejects the token sends a challenge, which takes an empty answer.
        client.auth("XOAUTH2", lambda challenge=None: answer if challenge is None else "")
    elif connection.login and connection.password:
        client.login(connection.login, connection.password)


def _access_token(extra: Mapping[str, Any], seconds: float) -> str:
    """From Google with a refresh token, or else from Microsoft with the client's own login."""
    if extra.get("access_token") and not extra.get("refresh_token"):
        return extra["access_token"]
    if not (extra.get("client_id") and extra.get("client_secret")):
        raise HeliowatchError("OAuth2 needs access_token, or client_id and client_secret.")
    form = {name: extra[name] for name in ("client_id", "client_secret")}
    if extra.get("refresh_token"):
        form |= {"grant_type": "refresh_token", "refresh_token": extra["refresh_token"]}
    else:
        scope = extra.get("scope") or "https://outlook.office.com/.default"
        form |= {"grant_type": "client_credentials", "scope": scope}
    if extra.get("refresh_token") and not extra.get("tenant_id"):
        url = "https://oauth2.googleapis.com/token"
    else:
        tenant = quote(extra.get("tenant_id") or "common", safe="")
        url = f"https://login.microsoftonline.com/{tenant}/oauth2/v2.0/token"
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    answer = post(extra.get("token_url") or url, urlencode(form).encode(), headers, seconds)
    return json.loads(answer)["access_token"]
