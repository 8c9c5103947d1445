"""A mail server on loopback that keeps what it receives as .eml files."""

import json
from pathlib import Path
from typing import Self

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP, Envelope, Session

from heliowatch.demo.processes import LOOPBACK, free_port


class Mailbox:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.port = free_port()

    def __enter__(self) -> Self:
        self.folder.mkdir(parents=True, exist_ok=True)
        self._server = Controller(
            self, hostname=LOOPBACK, port=self.port, server_hostname="localhost", ready_timeout=60
        )
        self._server.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.stop()

    @property
    def connection(self) -> str:
        """This server as the value of an AIRFLOW_CONN_ variable."""
        extra = {"disable_ssl": True, "disable_tls": True, "from_email": "heliowatch@example.org"}
        return json.dumps(
            {"conn_type": "smtp", "host": LOOPBACK, "port": self.port, "extra": extra}
        )

    @property
    def files(self) -> list[Path]:
        return sorted(self.folder.glob("*.eml"))

    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:
        file = self.folder / f"{len(self.files) + 1:03}.eml"
        file.write_bytes(envelope.original_content or b"")
        return "250 OK"
