"""Self-contained HTML pages, from templates and assets inside the package."""

import jinja2
from markupsafe import Markup

_LOADER = jinja2.PackageLoader("itcp_opt.visuals", "")
_PAGES = jinja2.Environment(
    loader=_LOADER,
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_PAGES.globals["asset"] = lambda path: Markup(_LOADER.get_source(_PAGES, path)[0])
_PAGES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


def render(template: str, **values: object) -> str:
    """Fill a template, named by its path under `visuals/`. Every value is escaped.

    In a template, `asset(path)` inlines one of our style sheets or scripts as it is, and the filter
    `tojson` writes data that is safe inside a script element.
    """
    return _PAGES.get_template(template).render(values)
