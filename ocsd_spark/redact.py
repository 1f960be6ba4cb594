"""Keep credentials that are written into a URI out of messages and saved settings."""

import re

_USER_AND_SECRET = re.compile(r"(?<=://)[^\s/@:\"']+:(?!\d+/)[^\s@\"']+@")
_SIGNED_QUERY = re.compile(
    r"(?i)(?<=[?&])([\w-]*(?:sig|token|key|secret|password|credential)[\w-]*=)[^\s&\"']+"
)


def redact(text: str) -> str:
    return _SIGNED_QUERY.sub(r"\1***", _USER_AND_SECRET.sub("***@", text))
