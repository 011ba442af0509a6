"""The local web app behind `mapeq serve`."""

import os
import secrets
import socket

from mapeq._base.declare import Option
from mapeq.errors import InputError, require

PORT = Option("port", int, 0, "The port to listen on; 0 for any free one.", 0, 65535)
MAX_UPLOAD = Option("max_upload", float, 500.0, "The largest file to accept, in megabytes.", 1e-3, 1e6)


def serve(*, port: int = PORT.default, max_upload: float = MAX_UPLOAD.default) -> None:
    """Serve the web app on this machine only, print its address, and return after Ctrl-C.

    Parameters
    ----------
    port : int
        The port to listen on; 0 for any free one.
    max_upload : float
        The largest file to accept, in megabytes.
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
    with listener:
        print(f"Open http://127.0.0.1:{listener.getsockname()[1]}/?token={token}\nPress Ctrl-C to stop.", flush=True)
        try:
            uvicorn.Server(config).run([listener])
        except KeyboardInterrupt:
            return
