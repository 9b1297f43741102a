"""The routes. Each answers in JSON, with what was asked for or with what is wrong."""

import base64
import hashlib
import json
import logging
import secrets
import socket
import threading
import traceback
import webbrowser
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.resources import files

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from newsvar.app import actions, advice, exports
from newsvar.app.forms import Unconfirmed, View
from newsvar.app.guard import Guard
from newsvar.app.work import Stopped, Worker
from newsvar.base.errors import InputError, NewsvarError
from newsvar.files.tables.table import MOST_MEGABYTES, MOST_STREAMED_MEGABYTES

_SCRIPTS = ("page", "drafts", "orders", "tables", "sheets", "start")
_MOST_FORM_BYTES = 20_000_000
_HEADERS = {"Cache-Control": "no-store", "Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff"}


def _shipped(package: str, name: str) -> str:
    return files(f"newsvar.{package}").joinpath(name).read_text(encoding="utf-8")


class App:
    def __init__(self, *, debug: bool) -> None:
        self._debug = debug
        self._worker = Worker()
        self._actions = actions.Actions()

    async def _answer(self, work: Callable[[], View]) -> Response:
        try:
            return JSONResponse(await run_in_threadpool(self._worker.run, work), headers=_HEADERS)
        except Stopped:
            return _refusal("Stopped.")
        except Unconfirmed as question:
            return JSONResponse({"confirm": str(question)}, headers=_HEADERS)
        except InputError as error:
            return _refusal(advice.in_words(error.faults))
        except NewsvarError as error:
            return _refusal(str(error), fields=getattr(error, "fields", {}))
        except OSError as error:
            return _refusal(f"A file could not be used ({error.strerror}: {error.filename}). Nothing was changed.")
        except Exception as error:
            if self._debug:
                traceback.print_exc()
            return _refusal(f"That failed unexpectedly ({type(error).__name__}: {error}). Your files are whole.", 500)

    async def page(self, _: Request) -> Response:
        script = "".join(_shipped("app", f"scripts/{name}.js") for name in _SCRIPTS)
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'; connect-src 'self'"
        style = _shipped("report", "page.css") + _shipped("app", "app.css")
        html = self._actions.render("shell", {"style": style, "script": script})
        policy += "; img-src data:; form-action 'none'; frame-ancestors 'none'"
        return HTMLResponse(html, headers=_HEADERS | {"Content-Security-Policy": policy})

    async def action(self, request: Request) -> Response:
        name = request.path_params["name"]
        if name not in actions.NAMES:
            return _refusal("There is no such screen.", 404)
        if _length(request) > _MOST_FORM_BYTES:
            return _refusal("That form is too large.", 413)
        with suppress(ValueError, RecursionError):
            if isinstance(form := await request.json(), dict):
                return await self._answer(lambda: self._actions.do(name, form))
        return _refusal("That is no form.")

    async def upload(self, request: Request) -> Response:
        """The file waits under a name of the app's own, until the action `drop` takes in all that came together."""
        sent = request.query_params.get("name", "")
        if (name := exports.kept_name(sent)) is None:
            return _refusal(f"Nothing was added: {sent[:80]} is no table. Export the sales as CSV, or as a workbook.")
        most = 1_000_000 * (MOST_MEGABYTES if name.endswith(exports.WORKBOOKS) else MOST_STREAMED_MEGABYTES)
        if _length(request) > most:
            return _refusal(f"{name} is over the limit of {most / 1e6:,.0f} MB. Export a shorter time.", 413)
        ticket, path = self._actions.expect_upload(name)
        try:
            with path.open("xb") as file:
                async for chunk in request.stream():
                    file.write(chunk)
        except (OSError, ClientDisconnect):
            self._actions.discard_uploads()
            return _refusal("The file could not be stored. Make room in the folder, and try again.")
        return JSONResponse({"ticket": ticket}, headers=_HEADERS)

    async def progress(self, request: Request) -> Response:
        if request.method == "DELETE":
            self._worker.stop()
        return JSONResponse(self._worker.progress, headers=_HEADERS)

    def close(self) -> None:
        self._worker.stop()
        self._actions.discard_uploads()


def _length(request: Request) -> float:
    """The server reads no more than this. A body of unknown length counts as endless."""
    given = request.headers.get("content-length", "")
    return int(given) if given.isdecimal() and "transfer-encoding" not in request.headers else float("inf")


def _refusal(error: str, status: int = 400, fields: Mapping[str, str] | None = None) -> Response:
    return Response(json.dumps({"error": error, "fields": fields or {}}), status, _HEADERS, "application/json")


def guarded(app: App, token: str, port: int) -> Guard:
    routes = [
        Route("/", app.page),
        Route("/do/{name}", app.action, methods=["POST"]),
        Route("/export", app.upload, methods=["POST"]),
        Route("/progress", app.progress, methods=["GET", "DELETE"]),
    ]
    return Guard(Starlette(routes=routes), token, port)


def serve(port: int, announce: Callable[[str], None], *, browser: bool, debug: bool) -> None:
    """On the working folder, until it is interrupted. With port 0, on any free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"Port {port} cannot be used ({error.strerror}). Choose another with --port.") from None
    port = listener.getsockname()[1]
    token = secrets.token_urlsafe(24)
    address = f"http://127.0.0.1:{port}/?token={token}"
    announce(address)
    if browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    app = App(debug=debug)
    config = uvicorn.Config(
        guarded(app, token, port), log_level=logging.CRITICAL, lifespan="off", ws="none", timeout_graceful_shutdown=1
    )
    try:
        uvicorn.Server(config).run([listener])
    finally:
        app.close()
