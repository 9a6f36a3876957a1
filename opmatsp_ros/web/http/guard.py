"""What every request passes first: where it comes from, its token, and its size."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from opmatsp_ros.web.http.access import Access
from opmatsp_ros.web.http.answers import failure

MOST_BYTES = 16 * 2**20

_TOO_LARGE = f"the body is larger than the limit of {MOST_BYTES // 2**20} MiB; send it in parts"
_BEARER = "send the header Authorization: Bearer TOKEN"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors "
    "'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    """The page's own files need no token: they say nothing of the site, and the page has to ask for it."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, path, size = Headers(scope=scope), scope["path"], 0

        async def counted() -> Message:
            nonlocal size
            message = await receive()
            if (size := size + len(message.get("body", b""))) > MOST_BYTES:
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        if cause := self._access.foreign(headers):
            app = failure(403, cause)
        elif not (
            path == "/" or path.startswith("/page/") or self._access.admits(headers.get("authorization", ""))
        ):
            app = failure(
                401,
                f"the token is {'wrong' if 'authorization' in headers else 'missing'}; {_BEARER}",
                {"WWW-Authenticate": "Bearer"},
            )
        elif int(headers.get("content-length", 0)) > MOST_BYTES:
            app = failure(413, _TOO_LARGE)
        # `curl -d` calls its JSON a form, which FastAPI would then not parse.
        MutableHeaders(scope=scope)["content-type"] = "application/json"
        await app(scope, counted, with_headers)
