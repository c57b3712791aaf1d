"""Sends the gcp_compute plugin's calls to the fake Google, since the plugin has no endpoint option.

Python loads this file at start-up when its folder is on PYTHONPATH.
"""

import os
from typing import Any
from urllib.parse import urlsplit

from requests import PreparedRequest, Response
from requests.adapters import HTTPAdapter

FAKE = urlsplit(os.environ["FAKE_GOOGLE_URL"])
real_send = HTTPAdapter.send


def send_to_fake(adapter: HTTPAdapter, request: PreparedRequest, *args: Any, **options: Any) -> Response:
    # Every host is rewritten, so that no call can leave this machine.
    url = urlsplit(str(request.url))
    request.url = url._replace(scheme=FAKE.scheme, netloc=FAKE.netloc).geturl()
    return real_send(adapter, request, *args, **options)


HTTPAdapter.send = send_to_fake  # type: ignore[assignment]
