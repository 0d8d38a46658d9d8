"""Text and Markdown as HTML, with TeX as MathML, so that the report needs no script or network."""

import html
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from rppm.review.wording import FORMULA

_NOT_FOR_FORMULAS = ("href", "style", "class", "id", "xmlns")


def mathml(tex: str, display: str = "inline") -> Markup:
    """One formula. What cannot be typeset is shown as its source."""
    try:
        root = convert_to_element(tex, display=display)
    except Exception:  # the converter has no common base for its errors
        return Markup("<code>{}</code>").format(tex)
    for element in root.iter():
        text = element.text or ""
        if element.tag == "mi" and text.startswith("\\") and text[1:].isalpha():
            return Markup("<code>{}</code>").format(tex)  # a command that it does not know
        # Its own serialiser leaves text unescaped, so ours gets plain characters.
        element.text = html.unescape(text)
        element.attrib = {k: v for k, v in element.items() if k not in _NOT_FOR_FORMULAS}
    return Markup(ElementTree.tostring(root, encoding="unicode", short_empty_elements=False))


def typeset(text: str) -> Markup:
    """Plain text as HTML, with its formulas typeset."""
    pieces = FORMULA.split(str(text))
    formulas = [*map(mathml, pieces[2::3]), Markup()]
    return Markup().join(escape(a) + b for a, b in zip(pieces[::3], formulas, strict=True))


class _Renderer(IPythonRenderer):
    def inline_math(self, body: str) -> str:
        return str(mathml(body))

    def block_math(self, body: str) -> str:
        return str(mathml(body, "block"))

    def latex_environment(self, name: str, body: str) -> str:
        is_plain = name.rstrip("*") in ("equation", "displaymath")
        return self.block_math(body if is_plain else rf"\begin{{{name}}}{body}\end{{{name}}}")

    def _html_embed_images(self, html: str) -> str:
        # nbconvert parses each lone tag, and would turn <b>x</b> into <b></b>x.
        return super()._html_embed_images(html) if "<img" in html else html

    def image(self, text: str, url: str, title: str | None = None) -> str:
        if url.startswith("attachment:") and url.partition(":")[2] not in self.attachments:
            return text  # as Jupyter shows an image that is lost
        return super().image(text, url, title)


def markdown(
    source: str,
    attachments: Mapping[str, Any] | None = None,
    folder: str = "",
    keeps_html: bool = True,
) -> Markup:
    """Markdown as Jupyter reads it, with its pasted images and those in `folder` embedded.

    Users' Markdown needs a sandbox if it `keeps_html`.
    """
    renderer = _Renderer(
        escape=not keeps_html,
        allow_harmful_protocols=keeps_html or None,  # type: ignore[arg-type]
        embed_images=bool(folder),
        path=folder,
        exclude_anchor_links=True,
        attachments={**(attachments or {})},
    )
    return Markup(MarkdownWithMath(renderer=renderer).render(source))
