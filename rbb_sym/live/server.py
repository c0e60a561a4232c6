"""Listening on this machine, in a thread of its own."""

import errno
import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from rbb_sym.errors import InputError
from rbb_sym.live.guard import HOST, Guard
from rbb_sym.live.questions import Subject
from rbb_sym.live.routes import application
from rbb_sym.live.session import Session

# A browser that has stopped reading holds the server open no longer than this.
PARTING_SECONDS = 2


def listen(port: int) -> socket.socket:
    """Port 0 is any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else os.strerror(error.errno or 0).lower()
        raise InputError(
            f"cannot listen on port {port}: {cause}. Give another, or leave out --port for any that is free."
        ) from None
    # Its connections inherit this. Without it, the end of an answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, session: Session) -> None:
        super().__init__(config)
        self._session = session

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._session.close()  # else it would wait for the answers that are under way
        await super().shutdown(sockets)


@contextmanager
def serving(subject: Subject, listener: socket.socket) -> Iterator[str]:
    """Gives the page's address."""
    port, token, session = listener.getsockname()[1], secrets.token_urlsafe(24), Session(subject)
    config = uvicorn.Config(
        Guard(application(session, token), port, token),
        http="h11",  # which limits the size of the headers
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        timeout_graceful_shutdown=PARTING_SECONDS,
    )
    server = _Server(config, session)
    thread = threading.Thread(target=server.run, args=([listener],), name="server", daemon=True)
    thread.start()
    try:
        yield f"http://{HOST}:{port}/?token={token}"
    finally:
        server.should_exit = True
        thread.join()
        session.join()
