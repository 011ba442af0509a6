"""The routes of the web app. Starlette runs the plain functions among them on threads."""

import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from mapeq.errors import InputError
from mapeq.result import Result
from mapeq.view._examples import EXAMPLES
from mapeq.view._page import build_page, static_text
from mapeq.view._web.form import UPLOADS, describe_form, read_form
from mapeq.view._web.guard import Guard
from mapeq.view._web.jobs import Job, Workspace
from mapeq.view.coding import demo

_MAX_FORM_BYTES = 100_000


def create_app(token: str, max_upload: int) -> Starlette:
    """The app, which answers only requests that carry `token`, and takes files of at most `max_upload` bytes."""

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[dict[str, object]]:
        workspace = Workspace()
        try:
            yield {"workspace": workspace, "max_upload": max_upload}
        finally:
            workspace.close()

    return Starlette(
        routes=[
            Route("/", _home),
            Route("/uploads", _upload, methods=["POST"]),
            Route("/runs", _start, methods=["POST"]),
            Route("/runs/{run}", _status),
            Route("/runs/{run}/cancel", _cancel, methods=["POST"]),
            Route("/runs/{run}/map", _map),
            Route("/runs/{run}/demo", _demo),
            Route("/runs/{run}/files/{name}", _download),
        ],
        middleware=[Middleware(Guard, token=token)],
        exception_handlers=dict.fromkeys((InputError, ImportError, OSError, ClientDisconnect), _explain),
        lifespan=lifespan,
    )


def _explain(request: Request, error: Exception) -> Response:
    return PlainTextResponse(str(error).encode(errors="backslashreplace"), 400)


def _home(request: Request) -> Response:
    examples = [
        {"name": name, "title": title, "text": static_text(f"examples/{name}")} for name, title in EXAMPLES.items()
    ]
    data = {"form": describe_form(), "examples": examples, "maxUpload": request.state.max_upload}
    return HTMLResponse(build_page(("app",), "mapeq", data, served=True).html)


async def _body(request: Request, limit: int) -> AsyncIterator[bytes]:
    """The body in pieces. They are counted as they come, since a declared length may be missing or false."""
    size = 0
    async for piece in request.stream():
        size += len(piece)
        if size > limit:
            raise HTTPException(413, f"The request is larger than {limit:,} bytes. --max-upload sets that for files.")
        yield piece


async def _upload(request: Request) -> Response:
    workspace: Workspace = request.state.workspace
    path = workspace.new_path(request.query_params.get("name", ""))
    try:
        with path.open("wb") as file:
            async for piece in _body(request, request.state.max_upload):
                file.write(piece)
    except BaseException:
        workspace.discard(path)
        raise
    return JSONResponse({"id": workspace.add_upload(path)})


async def _start(request: Request) -> Response:
    workspace: Workspace = request.state.workspace
    body = b"".join([piece async for piece in _body(request, _MAX_FORM_BYTES)])
    try:
        form = json.loads(body)
        network, values = form["network"], form.get("options", {})
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError('Send JSON such as {"network": "id of an upload", "options": {}}.') from None
    options = read_form(values)
    options |= {name: workspace.upload(options[name], name) for name in UPLOADS if name in options}
    return JSONResponse({"id": workspace.start(workspace.upload(network, "network"), options)})


def _job(request: Request) -> Job:
    job: Job | None = request.state.workspace.jobs.get(request.path_params["run"])
    if job is None:
        raise HTTPException(404, "This run is no longer kept. Run it again.")
    return job


def _result(request: Request) -> Result:
    if (result := _job(request).result) is None:
        raise HTTPException(409, "This run has no result.")
    return result


def _status(request: Request) -> Response:
    return Response(json.dumps(_job(request).status()), media_type="application/json")


def _cancel(request: Request) -> Response:
    _job(request).cancel()
    return JSONResponse({})


def _map(request: Request) -> Response:
    if (page := _job(request).map()) is None:
        raise HTTPException(409, "This run has no result.")
    return HTMLResponse(page.html)


def _demo(request: Request) -> Response:
    return HTMLResponse(demo(_result(request)).html)


def _download(request: Request) -> Response:
    workspace: Workspace = request.state.workspace
    result, name = _result(request), request.path_params["name"]
    if name not in (files := _job(request).files()):
        raise HTTPException(404, f"This run has no such file. It has {', '.join(files)}.")
    format, states = files[name]
    path = workspace.new_path("download")
    try:
        result.write(path, format=format, states=states)
    except BaseException:
        workspace.discard(path)
        raise
    cleanup = BackgroundTask(workspace.discard, path)
    return FileResponse(path, filename=name, media_type="application/octet-stream", background=cleanup)
