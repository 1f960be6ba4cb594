"""Fill the templates. They are read as package data, so the package may be a zip file."""

import base64
import hashlib
import math
from functools import cache
from importlib import resources
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from ocsd_spark.model.wording import amount, counted, hour_span, minutes, money, number, percent, power


def asset(name: str) -> str:
    return resources.files("ocsd_spark.report").joinpath("assets").joinpath(name).read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals["infinity"] = math.inf
    environment.filters |= {
        word.__name__: word for word in (amount, counted, hour_span, minutes, money, number, percent, power)
    }
    return environment


def render(template: str, *, scripts: list[str], image_origin: str = "", **values: Any) -> str:
    """The page runs `scripts` and no other, and the browser refuses it any request but to `image_origin`."""
    hashes = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes)
    images = f"data: blob: {image_origin}".rstrip()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src {allowed}; img-src {images}"
    return (
        _environment()
        .get_template(template)
        .render(policy=policy, style=Markup(asset("style.css")), scripts=map(Markup, scripts), **values)
    )
