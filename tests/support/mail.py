"""A real SMTP server on loopback that can refuse recipients, encrypt, and ask for OAuth2."""

import base64
import email
import email.policy
import json
import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from heliowatch.demo.processes import LOOPBACK, free_port


class MailServer:
    """`refusals` has the answer to an address; `options` are those of aiosmtpd's controller."""

    def __init__(self, **options):
        self.port, self.options = free_port(), options
        self.refusals, self.received, self.logins = {}, [], []

    def __enter__(self):
        self._server = Controller(
            self, LOOPBACK, self.port, server_hostname="localhost", ready_timeout=60, **self.options
        )
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()

    def connection(self, login=None, password=None, **extra):
        extra = {"disable_ssl": True, "disable_tls": True} | extra
        where = {"conn_type": "smtp", "host": LOOPBACK, "port": self.port}
        return json.dumps(where | {"login": login, "password": password, "extra": extra})

    def subjects(self, address):
        return [message["Subject"] for to, message in self.received if address in to]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.original_content, policy=email.policy.default)
        self.received.append((envelope.rcpt_tos, message))
        return "250 OK"

    async def auth_XOAUTH2(self, server, arguments):
        self.logins.append(base64.b64decode(arguments[1]).decode())
        if "Bearer valid\1" in self.logins[-1]:
            return AuthResult(success=True)
        await server.challenge_auth('{"status": "401"}')  # As Gmail does.
        return AuthResult(success=False, handled=False)


def self_signed(file, address=LOOPBACK):
    """A server's TLS context. `file` gets the certificate, for a client that is to trust it."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=test")
    day = timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(address))]), False)
        .sign(key, hashes.SHA256())
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    file.write_bytes(certificate.public_bytes(pem) + private)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(file)
    return context
