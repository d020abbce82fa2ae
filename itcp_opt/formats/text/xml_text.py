"""XML text as a tree, without expanding entities or fetching anything."""

from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from itcp_opt.core.errors import InputError
from itcp_opt.formats.text import files


class _Builder(TreeBuilder):
    """Drops namespaces, which differ between versions and writers, and limits the nesting."""

    depth = 0

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        self.depth += 1
        if self.depth > files.NESTING:
            raise files.too_deep()
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse_xml(text: str) -> Element:
    """The root element. Tags have no namespace."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    files.require_few_values(text.count("<"), "XML tags")
    parser = DefusedXMLParser(target=_Builder())
    try:
        parser.feed(text.lstrip())
        root: Element = parser.close()
    except DefusedXmlException:
        raise has_entities() from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"not well-formed XML ({error}). Is it damaged or cut short?") from None
    return root


def has_entities() -> InputError:
    """The refusal of XML that declares entities."""
    return InputError(
        "it declares XML entities, which are never expanded. Remove its DOCTYPE and write their "
        "text out."
    )


def text_in(element: Element | None) -> str:
    """All the text inside an element, trimmed."""
    return "" if element is None else "".join(element.itertext()).strip()
