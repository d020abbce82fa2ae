"""How Sphinx builds the manual as a site. `make docs` runs it on the repository's root."""

import inspect
import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer

import itcp_opt

project, release = "itcp-opt", itcp_opt.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "models/*.md", "examples/*.ipynb"]
html_theme, html_title = "furo", "itcp-opt"
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"
default_role = "literal"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests keep the saved outputs current
autodoc_typehints = "none"

#: The menu. It is added here, so that the pages stay plain Markdown.
CONTENTS = {
    "Start": "docs/model docs/algorithms docs/errata docs/paper",
    "Do": "docs/heuristics docs/solvers docs/objectives docs/studies docs/library "
    "docs/spreadsheet docs/pictures",
    "Lessons": "docs/lessons examples/*",
    "Formulations": "models/itcp models/dof models/special models/slots models/covering "
    "models/capacity models/pricing models/joint models/sinr models/minislot models/flows "
    "models/order models/mbps",
    "Look up": "docs/commands docs/python docs/reference docs/formats docs/plans "
    "docs/performance docs/architecture",
}


def complete_page(app, name, source):
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages.split()]
            source[0] += "\n".join(["", *lines, "```", ""])
    elif name == "docs/reference":
        source[0] = "# Reference\n" + "".join(map(entry, itcp_opt.__all__))


def entry(name):
    member = getattr(itcp_opt, name)
    if not callable(member):
        return ""
    directive = "autoclass" if inspect.isclass(member) else "autofunction"
    members = "   :members:\n" * inspect.isclass(member)
    return f"\n```{{eval-rst}}\n.. {directive}:: itcp_opt.{name}\n{members}```\n"


def without_private_fields(app, what, name, member, options, signature, returned):
    return (re.sub(r", _\w+(=[^,]*)?(?=,|\)$)", "", signature), returned) if signature else None


def write_math(writer, node):
    """Browsers draw MathML themselves, so the site needs no script from elsewhere."""
    writer.body.append(
        convert(node.astext(), display="inline" if isinstance(node, nodes.math) else "block")
    )
    raise nodes.SkipNode


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-signature", without_private_fields)
    app.connect("build-finished", add_index)
