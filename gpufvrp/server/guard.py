"""Who may call: only with the token where there is one, and never a page of another origin."""

import base64
import binascii
import ipaddress
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self.app, self.token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "websocket":  # there are none
            return await send({"type": "websocket.close"})
        refused = self._refused(scope) if scope["type"] == "http" else None
        await (refused or self.app)(scope, receive, guarded)

    def _refused(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", ""), headers.get("origin")
        foreign = origin is not None and origin.partition("://")[2] != host
        # Another site may link to a page, but not load it into its own.
        if scope["method"] != "GET" or headers.get("sec-fetch-dest") != "document":
            foreign |= headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if foreign:
            return _refusal(403, "a page of another origin may not call this server")
        if self.token is None:
            # Another site could point its own name at this machine, and so share the origin.
            return None if is_loopback(_name(host)) else _refusal(403, "call it as 127.0.0.1")
        if secrets.compare_digest(_offered(headers.get("authorization", "")), self.token.encode()):
            return None
        message = "send the token as 'Authorization: Bearer TOKEN', or as the password"
        return _refusal(401, message, {"WWW-Authenticate": 'Basic realm="gpufvrp"'})


def _name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _offered(authorization: str) -> bytes:
    scheme, _, secret = authorization.partition(" ")
    if scheme.lower() != "basic":
        return secret.encode("latin-1") if scheme.lower() == "bearer" else b""
    try:
        return base64.b64decode(secret).partition(b":")[2]
    except (binascii.Error, ValueError):
        return b""


def _refusal(status: int, message: str, headers: dict[str, str] | None = None) -> JSONResponse:
    return JSONResponse({"error": message}, status, headers)
