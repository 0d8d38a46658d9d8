"""TeX as MathML, so that the report needs no script or network.

latex2mathml knows less than Jupyter's MathJax, and passes over what it does not know. So a formula
is first put into forms that it knows, and its result is checked for leftovers.
"""

import html
import re
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

from rppm.review.wording import FORMULA

_NOT_FOR_FORMULAS = ("href", "style", "class", "id", "xmlns")
_SIMPLER = [
    (r"\\(?:renew|provide|new)command\*?", r"\\newcommand"),
    (r"\\(DeclareMathOperator|operatorname)\*", r"\\\1"),
    (r"\\label\{[^{}]*\}|\\(?:nonumber|notag)\b", ""),
    (r"\\(?:begin|end)\{(?:equation|displaymath)\*?\}", ""),
    (r"\\begin\{align(?:ed)?at\*?\}\{\d+\}", r"\\begin{align*}"),
    (r"\\(begin|end)\{(?:(?:fl)?align(?:ed)?(?:at)?|eqnarray)\*?\}", r"\\\1{align*}"),
    (r"\\(begin|end)\{(?:gather(?:ed)?|multlined?)\*?\}", r"\\\1{matrix}"),
    (r"\\(math(?:bb|bf|cal|frak|scr))\s+(\w)", r"\\\1{\2}"),
    (r"\\(begin|end)\{dcases\}", r"\\\1{cases}"),
    (r"\\text\{([^{}$]*)\$([^$]*)\$", r"\\text{\1}{\2}\\text{"),
]
_ENVIRONMENT = re.compile(
    r"\\begin\{(?!(?:align\*|split|cases|array|(?:small|[pbBvV])?matrix\*?)\})"
)
_DEFINITION = re.compile(
    r"\\(?:newcommand|DeclareMathOperator|def)\s*(?:\{\\\w+\}|\\[a-zA-Z]+)(?:\s|\[\d\]|#\d)*(?=\{)"
)


class Formulas:
    """The formulas of one page. As in Jupyter, a macro that one defines serves the later ones.

    Attributes:
        undrawn: The source of all that the page could not draw.
    """

    def __init__(self) -> None:
        self.macros = ""
        self.undrawn: list[str] = []

    def mathml(self, source: str, display: str = "inline") -> Markup:
        tex = source
        for pattern, simpler in _SIMPLER:
            tex = re.sub(pattern, simpler, tex)
        try:
            root = _converted(self.macros + tex, display)
        except Exception:  # the converter has no common base for its errors
            return self.as_source(source)
        self.macros += "".join(_definitions(tex))
        return Markup(ElementTree.tostring(root, encoding="unicode", short_empty_elements=False))

    def as_source(self, source: str) -> Markup:
        self.undrawn.append(source)
        return Markup("<code>{}</code> <mark>(the report cannot draw this)</mark>").format(source)

    def typeset(self, text: str) -> Markup:
        """Plain text as HTML, with its formulas typeset."""
        pieces = FORMULA.split(str(text))
        formulas = [*map(self.mathml, pieces[2::3]), Markup()]
        return Markup().join(escape(a) + b for a, b in zip(pieces[::3], formulas, strict=True))


def _converted(tex: str, display: str) -> ElementTree.Element:
    if _ENVIRONMENT.search(tex):
        raise ValueError("an environment that the converter would ignore")
    root = convert_to_element(tex, display=display)
    for element in root.iter():
        text = element.text or ""
        if element.tag == "mo" and "minsize" in element.attrib and text.startswith("\\"):
            text = "".join(convert_to_element(text).itertext())  # it leaves \Big's delimiter as TeX
        elif element.tag == "mo":
            text = re.sub(r"\\[,;: ]", "\N{THIN SPACE}", text)  # as in \operatorname{arg\,min}
        if element.tag in ("mi", "mo") and re.match(r"\\.|&$", text):
            raise ValueError("a command that the converter does not know")
        # Its own serialiser leaves text unescaped, so ours gets plain characters.
        element.text = html.unescape(text)
        element.attrib = {k: v for k, v in element.items() if k not in _NOT_FOR_FORMULAS}
    return root


def _definitions(tex: str) -> list[str]:
    """Each macro's head, with its body up to the matching brace."""
    found = []
    for head in _DEFINITION.finditer(tex):
        depth = 0
        for sign in re.finditer(r"\\.|[{}]", tex[head.end() :]):
            if not (depth := depth + {"{": 1, "}": -1}.get(sign[0], 0)):
                found.append(head[0] + tex[head.end() :][: sign.end()])
                break
    return found


def typeset(text: str) -> Markup:
    """`Formulas.typeset` for a text that stands alone."""
    return Formulas().typeset(text)
