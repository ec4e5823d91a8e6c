"""One HTTP request, and what its failures mean."""

import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from http import HTTPStatus
from typing import Any

import requests
import urllib3
from requests.adapters import HTTPAdapter

from gravmodel.support.errors import InputError

_ABSENT = (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
LOGIN = "it may need a login, which gracefield does not do"
_LOGIN_IN_ADDRESS = re.compile(r"(?<=//)[^/\s]*@")


class AbsentError(InputError):
    """The server says that it has no such file or folder."""


class ForbiddenError(InputError):
    """The server answers 403, which some do for a file that they do not have."""


class PassingError(Exception):
    """A fault that another attempt may not meet. The server may have asked for a `pause`."""

    def __init__(self, cause: str, pause: float = 0.0) -> None:
        super().__init__(cause)
        self.pause = pause


class _BothStores(HTTPAdapter):
    """Trusts the system's certificates, which hold an institute's own, beside certifi's."""

    def build_connection_pool_key_attributes(self, *arguments: Any, **options: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **options)
        if host["scheme"] == "https":
            pool["ssl_context"] = self._context
        return host, pool

    @cached_property
    def _context(self) -> ssl.SSLContext:
        return ssl.create_default_context()


class Session(requests.Session):
    """Asks for files as they are stored, and never sends a password from ``.netrc``."""

    def __init__(self) -> None:
        super().__init__()
        self.headers.update({"User-Agent": "gracefield", "Accept-Encoding": "identity"})
        self.auth = lambda request: request
        self.mount("https://", _BothStores())

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        """Add no login after a redirect either."""


@contextmanager
def network_errors(address: str) -> Iterator[None]:
    """Translate faults of the network. Faults of the disk stay, and are not retried."""
    try:
        yield
    except (requests.TooManyRedirects, requests.exceptions.InvalidSchema) as error:
        raise InputError(f"the server's redirect cannot be followed: {error}", address) from error
    except (requests.Timeout, urllib3.exceptions.ReadTimeoutError) as error:
        raise PassingError("the server did not answer in time; see `timeout`") from error
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise PassingError(f"the connection failed: {_first_cause(error)}") from error


def check_status(response: requests.Response, address: str) -> None:
    """Raise the error that an answer stands for, unless it brings the file or a part of it."""
    status = response.status_code
    cause = f"the server answered {status} ({response.reason})"
    if status in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
        return
    if status in _ABSENT:
        raise AbsentError(cause, address)
    if status in _BUSY or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        raise PassingError(cause, _pause_asked(response))
    if status == HTTPStatus.FORBIDDEN:
        raise ForbiddenError(cause, address)
    raise InputError(f"{cause}; {LOGIN}" if status == HTTPStatus.UNAUTHORIZED else cause, address)


def _pause_asked(response: requests.Response) -> float:
    try:
        return urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except (urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
        return 0.0


def _first_cause(error: BaseException) -> str:
    """Return the system's own words, which the libraries wrap several times."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    return _LOGIN_IN_ADDRESS.sub("", str(error))  # that of a proxy
