"""Nobody else gets in: every request needs the token, and must come from the app's own page."""

import secrets

from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send


class Guard:
    """The token is no cookie, since a browser sends those to every port of a host."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app = app
        self._token = token.encode()
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    def _admits(self, request: HTTPConnection) -> bool:
        host = request.headers.get("host")
        given = request.headers.get("x-token") or request.query_params.get("token", "")
        own_page = request.headers.get("origin", f"http://{host}") == f"http://{host}"
        return host in self._hosts and own_page and secrets.compare_digest(given.encode(errors="replace"), self._token)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        refusal = PlainTextResponse("Open the address that `newsvar app` printed.", 403)
        await (self._app if self._admits(HTTPConnection(scope)) else refusal)(scope, receive, send)
