"""Self-contained HTML pages, from templates and assets inside the package."""

from functools import cache
from importlib.resources import files

import jinja2
from markupsafe import Markup


def render(template: str, **values: object) -> str:
    """Fill a template, named by its path under `visuals/`. Every value is escaped.

    In a template, `asset(path)` inlines one of our style sheets or scripts as it is, and the filter
    `tojson` writes data that is safe inside a script element.
    """
    return _environment().get_template(template).render(values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("itcp_opt.visuals", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals["asset"] = _asset
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _asset(path: str) -> Markup:
    return Markup(files("itcp_opt.visuals").joinpath(path).read_text(encoding="utf-8"))
