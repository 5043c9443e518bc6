"""Get one file over HTTP, within limits of time, size and attempts."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import requests
import urllib3

from corrcomb.readers.sources.books import MOST_BYTES

Progress = Callable[[int, int | None], None]
"""Called with the bytes received and, if the server gives it, the size."""

_WORTH_RETRYING = {408, 429, 500, 502, 503, 504}


class TransferError(Exception):
    """A download that failed.

    `retry` says whether another attempt may succeed, and `reached` whether the server answered.
    """

    def __init__(self, cause: str, *, retry: bool = False, reached: bool = True) -> None:
        super().__init__(cause)
        self.retry = retry
        self.reached = reached


@dataclass(frozen=True)
class Limits:
    """How long and how often a download is tried. Times are in seconds, and the size in bytes."""

    attempts: int = 3
    pause: float = 0.4
    """Seconds before the second attempt. It doubles for each further one."""
    connect: float = 3.1
    silence: float = 10.0
    total: float = 300.0
    size: int = MOST_BYTES


def _body(response: requests.Response, limits: Limits, progress: Progress) -> bytes:
    if response.status_code != requests.codes.ok:
        cause = f"the server answered {response.status_code} {response.reason}"
        raise TransferError(cause, retry=response.status_code in _WORTH_RETRYING)
    declared = response.headers.get("Content-Length", "")
    size = int(declared) if declared.isdigit() else None
    deadline = time.monotonic() + limits.total
    body = bytearray()
    while max(size or 0, len(body)) <= limits.size:
        chunk = response.raw.read1(2**16, decode_content=True)
        if not chunk:
            return bytes(body)
        body += chunk
        progress(len(body), size)
        if time.monotonic() > deadline:
            raise TransferError(f"it timed out after {limits.total:g} seconds")
    raise TransferError(f"it is larger than the limit of {limits.size / 1e6:g} MB")


def _attempt(url: str, limits: Limits, progress: Progress) -> bytes:
    try:
        with requests.get(url, stream=True, timeout=(limits.connect, limits.silence)) as response:
            return _body(response, limits, progress)
    except requests.ReadTimeout:
        cause = f"the server gave no answer, and timed out after {limits.silence:g} seconds"
        raise TransferError(cause, retry=True, reached=False) from None
    except urllib3.exceptions.ReadTimeoutError:
        cause = f"the server stalled, and timed out after {limits.silence:g} seconds"
        raise TransferError(cause, retry=True) from None
    except requests.exceptions.SSLError:
        raise TransferError("the server's certificate was refused", reached=False) from None
    except requests.ConnectionError:
        raise TransferError("the server cannot be reached", retry=True, reached=False) from None
    except requests.RequestException as error:
        raise TransferError(str(error).rstrip(".")) from None
    except urllib3.exceptions.HTTPError:
        raise TransferError("the transfer was cut off", retry=True) from None
    except OSError:  # requests raises a bare one for this cause alone
        cause = "the CA bundle is missing; check REQUESTS_CA_BUNDLE and CURL_CA_BUNDLE"
        raise TransferError(cause, reached=False) from None


def get(url: str, limits: Limits, progress: Progress) -> bytes:
    """Download the body at `url`.

    Retries are made here, because the client's own retries stop once a body has begun to arrive.
    """
    for attempt in range(limits.attempts - 1):
        try:
            return _attempt(url, limits, progress)
        except TransferError as error:
            if not error.retry:
                raise
        time.sleep(limits.pause * 2**attempt)
    return _attempt(url, limits, progress)
