"""Refuses requests that other sites' pages make."""

from __future__ import annotations

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = ("127.0.0.1", "localhost", "::1")
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "frame-ancestors 'none'"
)


def is_own(headers: Headers, host: str) -> bool:
    """On loopback the Host must be a loopback name too, which defeats DNS rebinding."""
    try:
        named = urlsplit(f"//{headers.get('host', '')}").hostname
        origin = urlsplit(headers["origin"]).netloc if "origin" in headers else headers.get("host")
    except ValueError:
        return False
    return (
        (named in LOOPBACK or host not in LOOPBACK)
        and origin == headers.get("host")
        and headers.get("sec-fetch-site", "none") in ("none", "same-origin")
    )


class Guard:
    def __init__(self, app: ASGIApp, host: str) -> None:
        self.app, self.host = app, host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def unframed(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).setdefault("content-security-policy", _POLICY)
            await send(message)

        if scope["type"] == "lifespan" or is_own(Headers(scope=scope), self.host):
            await self.app(scope, receive, unframed)
        else:
            refusal = "Lafiya answers only its own page. Type its address into the address bar."
            await PlainTextResponse(refusal, 403)(scope, receive, send)
