"""The routes. Each action answers with a screen, figures, or what is wrong."""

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
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from newsvar.app import advice, folder, orders_screen, prices_screen, sales_screen, worth_screen
from newsvar.app.guard import Guard
from newsvar.app.work import Stopped, Worker
from newsvar.base.errors import InputError, NewsvarError
from newsvar.files.tables.table import MOST_MEGABYTES, MOST_STREAMED_MEGABYTES
from newsvar.report.page import templates

Form = Mapping[str, Any]

_STREAMED = (".csv.gz", ".tsv.gz", ".csv", ".tsv", ".txt", ".parquet")
_WORKBOOKS = (".xlsx", ".xls", ".ods")
_MOST_FORM_BYTES = 20_000_000
_HEADERS = {"Cache-Control": "no-store", "Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff"}


def _shipped(package: str, name: str) -> str:
    return files(f"newsvar.{package}").joinpath(name).read_text(encoding="utf-8")


class App:
    def __init__(self, *, debug: bool) -> None:
        self._debug = debug
        self._worker = Worker()
        self._templates = templates("newsvar.app")
        orders = orders_screen.Orders()
        self._screens: dict[str, Callable[[Form], dict[str, Any]]] = {
            "sales": sales_screen.screen,
            "prices": prices_screen.screen,
            "orders": orders.screen,
            "worth": worth_screen.screen,
        }
        self._changes: dict[str, tuple[Callable[[Form], None], str]] = {  # each with the screen that follows
            "example": (sales_screen.try_example, "sales"),
            "columns": (sales_screen.save, "prices"),
            "settle": (sales_screen.settle, "sales"),
            "remove": (sales_screen.remove, "sales"),
            "save-prices": (prices_screen.save, "orders"),
            "open": (orders_screen.open_on, "orders"),
            "count": (orders.count, "orders"),
        }
        self._figures = {"check": orders.check, "record": orders.record}

    def _screen(self, name: str, form: Form) -> dict[str, Any]:
        """One that cannot be shown gives way to its fault."""
        name = name if folder.model_path().exists() else "start"
        view = {"version": folder.version()}
        template = name
        try:
            view |= self._screens[name](form) if name in self._screens else {}
        except InputError as error:
            template = "fault"
            view["fault"] = advice.on_error(error)
        return {"screen": name, "html": self._templates.get_template(f"{template}.html").render(view)}

    def _act(self, name: str, form: Form) -> dict[str, Any]:
        if name in self._figures:
            return self._figures[name](form)
        if name in self._changes:
            change, name = self._changes[name]
            change(form)
        return self._screen(name, form)

    async def _answer(self, work: Callable[[], dict[str, Any]]) -> Response:
        try:
            return JSONResponse(await run_in_threadpool(self._worker.run, work), headers=_HEADERS)
        except Stopped:
            return _refusal("Stopped.")
        except NewsvarError as error:
            return _refusal(str(error), fields=getattr(error, "fields", {}))
        except Exception as error:
            if self._debug:
                traceback.print_exc()
            return _refusal(f"That failed unexpectedly ({type(error).__name__}: {error}). Your files are whole.", 500)

    async def page(self, _: Request) -> Response:
        script = _shipped("app", "app.js")
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'; connect-src 'self'"
        style = _shipped("report", "page.css") + _shipped("app", "app.css")
        html = self._templates.get_template("shell.html").render(style=style, script=script)
        policy += "; img-src data:; form-action 'none'; frame-ancestors 'none'"
        return HTMLResponse(html, headers=_HEADERS | {"Content-Security-Policy": policy})

    async def action(self, request: Request) -> Response:
        name = request.path_params["name"]
        if name not in (*self._screens, *self._changes, *self._figures):
            return _refusal("There is no such screen.", 404)
        if _length(request) > _MOST_FORM_BYTES:
            return _refusal("That form is too large.", 413)
        with suppress(ValueError, RecursionError):
            if isinstance(form := await request.json(), dict):
                return await self._answer(lambda: self._act(name, form))
        return _refusal("That is no form.")

    def _take_in(self, scratch: Path, ending: str) -> dict[str, Any]:
        is_first = not folder.model_path().exists()
        sales_screen.take_in(scratch, ending)
        return self._screen("sales" if is_first else "orders", {})

    async def upload(self, request: Request) -> Response:
        """Of the file's name, only a known ending is used."""
        name = request.query_params.get("name", "").lower()
        ending = next((own for own in (*_STREAMED, *_WORKBOOKS) if name.endswith(own)), None)
        if ending is None:
            return _refusal("That is no table. Export the sales as CSV, or as a workbook.")
        most = 1_000_000 * (MOST_MEGABYTES if ending in _WORKBOOKS else MOST_STREAMED_MEGABYTES)
        if _length(request) > most:
            return _refusal(f"That file is over the limit of {most / 1e6:,.0f} MB. Export a shorter time.", 413)
        scratch = Path(f".newsvar-{secrets.token_hex(6)}{ending}")
        try:
            with scratch.open("xb") as file:
                async for chunk in request.stream():
                    file.write(chunk)
            return await self._answer(lambda: self._take_in(scratch, ending))
        except (OSError, ClientDisconnect):
            return _refusal("The file could not be stored. Make room in the folder, and try again.")
        finally:
            scratch.unlink(missing_ok=True)

    async def progress(self, request: Request) -> Response:
        if request.method == "DELETE":
            self.stop()
        return JSONResponse(self._worker.progress, headers=_HEADERS)

    def stop(self) -> None:
        self._worker.stop()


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
        app.stop()
