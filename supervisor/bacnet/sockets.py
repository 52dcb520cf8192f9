"""Our UDP sockets. We bind them ourselves, since the library hides a failure to."""

import errno
import socket

from supervisor.errors import OperationError
from supervisor.site.addresses import Endpoint

RECEIVE_BUFFER = 1 << 20  # bytes; a Who-Is brings a burst of replies

_CURES = {
    errno.EADDRINUSE: "another program, or another copy of us, holds that UDP port. Stop it "
    "(`ss -ulpn` shows which it is), or give [bacnet] address another port",
    errno.EADDRNOTAVAIL: "this host has no such address. Give [bacnet] address one that "
    "`ip address` shows, with its true /prefix",
    errno.EACCES: "ports under 1024 need privileges. BACnet's own is 47808",
}


def open_sockets(address: Endpoint) -> list[socket.socket]:
    """One socket for our address, and one that hears broadcasts if it has a prefix."""
    opened: list[socket.socket] = []
    try:
        for host in filter(None, (address.host, address.broadcast)):
            opened.append(udp := socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            udp.setblocking(False)
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, address.broadcast is not None)
            # Only broadcasts may be shared: on a shared address, replies would go astray.
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, host == address.broadcast)
            udp.bind((host, opened[0].getsockname()[1] or address.port))
    except OSError as error:
        for udp in opened:
            udp.close()
        cure = _CURES.get(error.errno or 0, error.strerror)
        raise OperationError(f"cannot listen on {address}: {cure}") from None
    return opened
