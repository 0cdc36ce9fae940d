"""A client for a service's web API. The token goes to that address alone, and appears in no error."""

import time
from typing import Any

import requests

from pcad_stream.errors import Unavailable, UserError

_TIMEOUT_SECONDS = 120
_TRIES = 4  # The most times that a request is sent while the service answers "too many requests".


class RequestRefused(UserError):
    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class ApiClient:
    def __init__(self, service: str, url: str, scheme: str, token: str) -> None:
        """`scheme` is the word before the token in the Authorization header."""
        if not (token.isascii() and token.isprintable() and token.strip()):
            raise UserError(f"the token for {service} is empty, or has characters that no token has")
        self._service, self._token, self._scheme, self.url = service, token.strip(), scheme, url.rstrip("/")

    def __call__(self, method: str, path: str, **content: Any) -> Any:
        """Make a request and return the answer's JSON. Raises `RequestRefused` or `Unavailable`, with the cause."""
        for attempt in range(_TRIES):
            time.sleep(attempt)
            response = self._request(method, path, content)
            if response.status_code != requests.codes.too_many_requests:
                break
        try:
            answer = response.json()
        except ValueError:
            answer = None
        if response.status_code < 300 and answer is not None:
            return answer
        cause = answer.get("message") or answer.get("detail") or answer if isinstance(answer, dict) else answer
        if response.is_redirect or answer is None:
            cause = "it is not the answer of its API; check the address" if response.status_code < 500 else "it failed"
        message = " ".join(str(cause).replace(self._token, "…").split())[:300]
        raise RequestRefused(
            f"{self._service} answered {response.status_code} to {method} {path}: {message}", response.status_code
        )

    def _request(self, method: str, path: str, content: dict[str, Any]) -> requests.Response:
        def sign(request: Any) -> Any:
            """Add the token as `auth`, since a plain header would give way to a login in the user's .netrc."""
            request.headers["Authorization"] = f"{self._scheme} {self._token}"
            return request

        try:
            options: dict[str, Any] = {"auth": sign, "timeout": _TIMEOUT_SECONDS, "allow_redirects": False}
            return requests.request(method, self.url + path, **options, **content)
        except requests.RequestException as error:
            raise Unavailable(f"cannot reach {self._service} at {self.url}: {type(error).__name__}") from None
