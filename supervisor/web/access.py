"""Who may read and who may change: the token, the Host and the Origin."""

import hmac
from collections.abc import Awaitable, Callable

from aiohttp import web

from supervisor.site.operation import Web
from supervisor.web.token import ensure_token

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def refusal(status: int, text: str) -> web.Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return web.json_response({"ok": False, "error": text}, status=status, headers=headers)


class Access:
    def __init__(self, settings: Web) -> None:
        self._settings = settings
        self.token = ensure_token(settings.token_file) if settings.token_file else None

    def is_authorised(self, request: web.Request) -> bool:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if self.token is None or scheme.lower() != "bearer":
            return False
        return hmac.compare_digest(given.strip().encode(errors="replace"), self.token.encode())

    def may_read(self, request: web.Request) -> bool:
        return self._settings.address.loopback or self.is_authorised(request)

    def check(self, request: web.Request, *, public: bool) -> web.Response | None:
        """The refusal that a request has earned, if any."""
        host = request.headers.get("Host", "").lower()
        # Any other name could be somebody's own, pointed at us to get round the browser's rules.
        reached = (request.get_extra_info("sockname") or [""])[0]
        known = {reached, *self._settings.hosts, *["localhost"] * reached.startswith("127.")}
        if host.partition(":")[0] not in known:
            return refusal(403, "this host name is not listed in [web] hosts")
        origin = request.headers.get("Origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return refusal(403, "requests from other sites are refused")
        if request.method in ("GET", "HEAD"):
            return (
                None
                if public or self.may_read(request)
                else refusal(401, "reading needs the token")
            )
        if self.token is None:
            return refusal(403, "nothing can be changed, since [web] has no token_file")
        return None if self.is_authorised(request) else refusal(401, "a change needs the token")
