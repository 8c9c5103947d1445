"""The demo's page keeps its address."""

import socket

from heliowatch.demo.processes import LOOPBACK, free_port


def test_a_port_is_taken_while_a_server_listens_and_free_as_soon_as_it_stops():
    with socket.create_server((LOOPBACK, 0)) as server:
        port = server.getsockname()[1]
        with socket.create_connection((LOOPBACK, port)):
            server.accept()[0].close()  # The side that closes first waits for a minute.
        assert free_port(port) != port
    assert free_port(port) == port
