"""Real SFTP, FTP and database servers on loopback."""

import asyncio
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from tests.support.sources.web import SECRET

from heliowatch.demo.processes import free_port


@contextmanager
def sftp_server(folder, client_key=None, passwords=None):
    """Yields the port and the public host key. `passwords` collects those that are sent."""
    import asyncssh

    class Logins(asyncssh.SSHServer):
        def password_auth_supported(self):
            return True

        def validate_password(self, username, password):
            if passwords is not None:
                passwords.append(password)
            return (username, password) == ("ops", SECRET)

        def public_key_auth_supported(self):
            return client_key is not None

        def validate_public_key(self, username, key):
            return key == client_key.convert_to_public()

    key, loop = asyncssh.generate_private_key("ssh-ed25519"), asyncio.new_event_loop()

    async def start():
        return await asyncssh.listen(
            "127.0.0.1",
            0,
            server_factory=Logins,
            server_host_keys=[key],
            sftp_factory=lambda channel: asyncssh.SFTPServer(channel, chroot=bytes(folder)),
        )

    async def stop():
        server.close()
        await server.wait_closed()

    server = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield server.get_port(), key.export_public_key().decode().strip()
    finally:
        asyncio.run_coroutine_threadsafe(stop(), loop).result(60)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def ftp_server(folder, mlsd=True, certificate=None, password=SECRET):
    """Yields the port."""
    from pyftpdlib import handlers
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.ioloop import IOLoop
    from pyftpdlib.servers import FTPServer

    base = handlers.TLS_FTPHandler if certificate else handlers.FTPHandler

    class Handler(base):
        authorizer, auth_failed_timeout, certfile = DummyAuthorizer(), 0, certificate
        unicode_errors = "surrogateescape"
        proto_cmds = {name: one for name, one in base.proto_cmds.items() if mlsd or name != "MLSD"}

    Handler.authorizer.add_user("ops", password, str(folder))
    server, stopped = FTPServer(("127.0.0.1", 0), Handler, IOLoop()), threading.Event()

    def serve():
        while not stopped.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield server.address[1]
    finally:
        stopped.set()
        thread.join()


def certificates(folder):
    """The files of a private authority, and of the key and certificate that it gives loopback."""
    import trustme

    authority, ca, own = trustme.CA(), Path(folder, "ca.pem"), Path(folder, "own.pem")
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(own)
    return str(ca), str(own)


def _program(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    return found or pytest.skip(f"{name} is not installed")


@contextmanager
def _listening(command, port):
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as process:
        try:
            for _ in range(1200):
                assert process.poll() is None, f"{command[0]} has ended"
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.1)
            yield
        finally:
            process.kill()


@contextmanager
def vsftpd(folder, certificate):
    """Yields the port. TLS has its defaults. The login is anonymous, which needs no account."""
    port = free_port()
    settings = {"listen": "YES", "listen_address": "127.0.0.1", "listen_port": port}
    settings |= {"run_as_launching_user": "YES", "seccomp_sandbox": "NO"}
    settings |= {"anonymous_enable": "YES", "anon_root": folder, "allow_anon_ssl": "YES"}
    settings |= {"ssl_enable": "YES", "rsa_cert_file": certificate}
    config = Path(certificate).with_name("vsftpd.conf")
    config.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    with _listening([_program("vsftpd"), config], port):
        yield port


@contextmanager
def mariadb():
    """In the zone +09:00, with the database `solar`. Yields the port and the authority's file.

    `ops` may log in with or without TLS, and `strict` only with it.
    """
    with tempfile.TemporaryDirectory() as folder:
        port, (ca, own) = free_port(), certificates(folder)
        common = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=8M"]
        common += ["--user=root"] * (os.geteuid() == 0)
        install = [_program("mariadb-install-db"), *common, "--skip-test-db"]
        subprocess.run(install, check=True, capture_output=True)
        Path(folder, "init.sql").write_text(
            "create database solar;\n"
            f"grant all on solar.* to ops identified by '{SECRET}';\n"
            f"grant all on solar.* to strict identified by '{SECRET}' require ssl;\n"
        )
        command = [_program("mariadbd"), *common, "--bind-address=127.0.0.1", f"--port={port}"]
        command += [f"--socket={folder}/socket", f"--init-file={folder}/init.sql"]
        command += [f"--ssl-cert={own}", f"--ssl-key={own}", "--default-time-zone=+09:00"]
        with _listening([*command, "--skip-name-resolve", f"--log-error={folder}/log"], port):
            yield port, ca
