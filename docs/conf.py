"""How Sphinx builds the manual as a site. `make docs` runs it on the repository's root."""

import inspect
import pkgutil
import re
import shutil
from pathlib import Path

import typer
from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer

import itcp_opt
from itcp_opt.cli.main import app as commands

project, release = "itcp-opt", itcp_opt.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "models/*.md", "examples/*.ipynb"]
html_theme, html_title = "furo", "itcp-opt"
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"
default_role = "literal"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests keep the saved outputs current
autodoc_typehints = "none"
napoleon_use_ivar = True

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
    "docs/performance docs/architecture CHANGELOG",
}

#: By module, the types that public results hold.
HELD_TYPES = {
    "core.plan": "Objective",
    "core.certificate": "Certificate",
    "core.result": "Statistics SolverClaim BetterPlan BrokenRow WrongModel",
    "harness.gap_tables": "Section Row",
    "harness.hunt": "Counterexample",
    "formats.library": "Instance",
}


def complete_page(app, name, source):
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages.split()]
            source[0] += "\n".join(["", *lines, "```", ""])
    elif name == "docs/reference":
        source[0] = "\n".join(reference())


def reference():
    yield "# Reference\n\n## Commands\n"
    for name, command in typer.main.get_command(commands).commands.items():
        context = command.context_class(command, info_name=f"itcp-opt {name}", terminal_width=90)
        yield f"### {name}\n\n```text\n{command.get_help(context)}\n```\n"
    yield "## Python\n"
    yield from (entry(f"itcp_opt.{name}") for name in itcp_opt.__all__)
    yield "## The parts of results\n"
    for module, names in HELD_TYPES.items():
        yield from (entry(f"itcp_opt.{module}.{name}") for name in names.split())


def entry(name):
    member = pkgutil.resolve_name(name)
    if inspect.isclass(member):
        options = "   :members:\n   :undoc-members:\n"
        return f"```{{eval-rst}}\n.. autoclass:: {name}\n{options}```\n"
    return f"```{{eval-rst}}\n.. autofunction:: {name}\n```\n" if callable(member) else ""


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
