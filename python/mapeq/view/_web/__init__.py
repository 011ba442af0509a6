"""The local web app behind `mapeq serve`."""

import os
import secrets
import socket
import threading
from contextlib import suppress
from typing import Any

from mapeq._base.declare import Option
from mapeq.errors import InputError, require

PORT = Option("port", int, 0, "The port to listen on; 0 for any free one.", 0, 65535)
MAX_UPLOAD = Option("max_upload", float, 500.0, "The largest file to accept, in megabytes.", 1e-3, 1e6)


class Server:
    """The web app on a thread of its own. It runs until `stop`, or until Python ends."""

    def __init__(self, server: Any, listener: socket.socket, address: str) -> None:
        self.address = address
        self._server, self._listener = server, listener
        self._thread = threading.Thread(target=server.run, args=([listener],), name="mapeq-serve", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """End the app and remove its uploads."""
        self._server.should_exit = True
        self._thread.join()
        self._listener.close()

    def __repr__(self) -> str:
        return f"<mapeq web app: {'running; end it with .stop()' if self._thread.is_alive() else 'stopped'}>"


def serve(*, port: int = PORT.default, max_upload: float = MAX_UPLOAD.default) -> Server | None:
    """Serve the web app on this machine only, print its address, and return after Ctrl-C.

    In a notebook, or wherever an event loop is running, the app runs in the background and the call returns at once.

    Parameters
    ----------
    port : int
        The port to listen on; 0 for any free one.
    max_upload : float
        The largest file to accept, in megabytes.

    Returns
    -------
    Server or None
        An app in the background, with its `address` and a method `stop`.
    """
    port, max_bytes = PORT.check(port), round(MAX_UPLOAD.check(max_upload) * 1e6)
    require("starlette", "serve")
    uvicorn = require("uvicorn", "serve")
    from mapeq.view._web.app import create_app

    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Cannot listen on port {port}: {reason}. Use another, or 0 for any free one.") from None
    token = secrets.token_urlsafe(24)
    # There is no access log, because every address holds the token.
    config = uvicorn.Config(
        create_app(token, max_bytes), log_level="warning", access_log=False, ws="none", timeout_graceful_shutdown=2
    )
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}"
    if _is_in_event_loop():
        print(f"Open {address}", flush=True)
        return Server(uvicorn.Server(config), listener, address)
    with listener, suppress(KeyboardInterrupt):
        print(f"Open {address}\nPress Ctrl-C to stop.", flush=True)
        uvicorn.Server(config).run([listener])
    return None


def _is_in_event_loop() -> bool:
    import asyncio

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
