"""Fill the templates. They are read as package data, so the package may be a zip file."""

import base64
import hashlib
from importlib import resources
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from ocsd_spark.report import wording


def asset(name: str) -> str:
    return resources.files("ocsd_spark.report").joinpath("assets").joinpath(name).read_text(encoding="utf-8")


def render(template: str, *, scripts: list[str], image_origin: str = "", **values: Any) -> str:
    """The page runs `scripts` and no other, and the browser refuses it any request but to `image_origin`."""
    environment = Environment(
        loader=FunctionLoader(asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    for word in (
        wording.amount,
        wording.counted,
        wording.hour_span,
        wording.minutes,
        wording.number,
        wording.percent,
    ):
        environment.filters[word.__name__] = word
    hashes = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes)
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src {allowed}; img-src data: blob: {image_origin}"
    return environment.get_template(template).render(
        policy=policy.rstrip(), style=Markup(asset("style.css")), scripts=map(Markup, scripts), **values
    )
