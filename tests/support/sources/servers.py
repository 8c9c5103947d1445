"""Real SFTP and FTP servers on loopback, each serving a folder to the user `ops`."""

import asyncio
import threading
from contextlib import contextmanager

from tests.support.sources.web import SECRET


@contextmanager
def sftp_server(folder, client_key=None):
    """Yields the port and the public host key."""
    import asyncssh

    class Logins(asyncssh.SSHServer):
        def password_auth_supported(self):
            return True

        def validate_password(self, username, password):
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
def ftp_server(folder, mlsd=True, certificate=None):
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

    Handler.authorizer.add_user("ops", SECRET, str(folder))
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
