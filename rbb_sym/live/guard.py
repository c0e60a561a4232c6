"""Which requests are let in. Any site that the user visits can make their browser call this machine."""

import secrets

from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'unsafe-inline'; img-src data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = {
    b"content-security-policy": POLICY.encode(),
    b"referrer-policy": b"same-origin",  # the address holds the token
    b"x-content-type-options": b"nosniff",
    b"cache-control": b"no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        # A browser leaves out the usual port.
        self._hosts = [name + ("" if port == 80 else f":{port}") for name in (HOST, "localhost")]

    def _objection(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host")
        if host not in self._hosts:  # another site's name can be made to resolve to this machine
            return f"This server answers only as {self._hosts[0]}. Open the address that rbb-sym printed."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This server answers only its own page."
        if not secrets.compare_digest(request.query_params.get("token", "").encode(), self._token):
            return "The token is missing or wrong. Open the whole address that rbb-sym explore printed."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = list((HEADERS | dict(message["headers"])).items())
            await send(message)

        objection = self._objection(HTTPConnection(scope))
        await (PlainTextResponse(objection, 403) if objection else self._app)(
            scope, receive, send_with_headers
        )
