"""Asking a router over HTTP, with timeouts and retries."""

import json
from typing import Any
from urllib.parse import unquote

import urllib3

from gpufvrp.problem.errors import InputError

_TIMEOUT = urllib3.Timeout(connect=5, read=120)
_RETRIES = urllib3.Retry(
    3,
    backoff_factor=0.3,
    status_forcelist=(429, 500, 502, 503, 504),
    allowed_methods=None,
    raise_on_status=False,
    retry_after_max=20,
)


class RoutingError(InputError):
    """The router failed, or cannot find a place."""


class Connection:
    def __init__(self, url: str) -> None:
        try:
            parts = urllib3.util.parse_url(url)
        except ValueError:
            raise RoutingError("instance.roads is no valid URL") from None
        self.query = parts.query  # it may hold a key, which messages leave out like a password
        self.url = parts._replace(auth=None, query=None).url.rstrip("/")
        headers = urllib3.make_headers(
            basic_auth=parts.auth and unquote(parts.auth),
            basic_auth_encoding="utf-8",
            user_agent="gpufvrp",
        )
        self.pool = urllib3.PoolManager(timeout=_TIMEOUT, retries=_RETRIES, headers=headers)

    def ask(self, path: str, query: str = "", body: Any = None) -> tuple[int, dict[str, Any]]:
        """The status, and the reply. JSON that is no object stands under "list"."""
        query = "&".join(filter(None, [query, self.query]))
        address, method = self.url + path + f"?{query}" * bool(query), "POST" if body else "GET"
        try:
            reply = self.pool.request(method, address, json=body, redirect=False)
        except urllib3.exceptions.HTTPError as error:
            cause = type(getattr(error, "reason", error)).__name__
            raise RoutingError(f"the router at {self.url} does not answer ({cause})") from None
        try:
            document = json.loads(reply.data)
        except ValueError:
            is_page = reply.data.lstrip().startswith(b"<")
            document = {
                "text": "" if is_page else reply.data[:400].decode(errors="replace").strip()
            }
        return reply.status, document if isinstance(document, dict) else {"list": document}

    def refusal(self, status: int, reply: dict[str, Any]) -> RoutingError:
        words = filter(None, map(reply.get, ("message", "error", "code", "text")))
        said = str(next(words, ""))[:200]
        cause = f": {said}" if said else "; is it an OSRM or Valhalla server?"
        return RoutingError(f"the router at {self.url} answers with status {status}{cause}")
