"""Markdown and executed notebooks as HTML that shows offline what Jupyter shows."""

import base64
import html
import mimetypes
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import jinja2
import nbformat
from markupsafe import Markup
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from rppm.review.formulas import Formulas
from rppm.study.files.notebook_file import NotebookFile

_BAR = "\ue000"  # stands for a | in a formula, which would otherwise end a table's cell
_CODE_OR_FORMULA = re.compile(r"(`+).*?\1|(?<!\\)(\$\$?)(?:[^$\\\n]|\\.)+\2")
_IMAGE = re.compile(r"""(<img\b[^>]*?\ssrc\s*=\s*)("[^"]*"|'[^']*'|[^\s>]+)([^>]*>)""", re.I)
_TEXT_WITH_DOLLARS = re.compile(r"(?:^|(?<=>))[^<>]*\$[^<>]*(?=<(?!/(?:style|script|pre|code))|$)")


class Page(Formulas):
    """One notebook or article. Its images are embedded, and their paths start at `folder`."""

    def __init__(self, folder: Path = Path()) -> None:
        super().__init__()
        self.folder = folder

    def markdown(
        self, source: str, attachments: Mapping[str, Any] | None = None, keeps_html: bool = True
    ) -> Markup:
        """Markdown as Jupyter reads it. Users' Markdown needs a sandbox if it `keeps_html`."""
        source = _CODE_OR_FORMULA.sub(lambda m: m[0].replace("|", _BAR) if m[2] else m[0], source)
        text = MarkdownWithMath(renderer=_Renderer(self, attachments, keeps_html)).render(source)
        return Markup(self._with_images(text.replace(_BAR, "|"), attachments or {}))

    def _with_images(self, text: str, attachments: Mapping[str, Any]) -> str:
        def embedded(tag: re.Match[str]) -> str:
            url = html.unescape(tag[2].strip("\"'"))
            data = url if url.startswith("data:") else self._data_url(url, attachments)
            return f'{tag[1]}"{html.escape(data)}"{tag[3]}' if data else self.as_source(url)

        return _IMAGE.sub(embedded, text)

    def _data_url(self, url: str, attachments: Mapping[str, Any]) -> str | None:
        """None for an image that is missing, or on the network."""
        try:
            scheme, host, name = map(unquote, urlsplit(url)[:3])
            if scheme == "attachment":
                return "data:{};base64,{}".format(*next(iter(attachments[name].items())))
            kind = mimetypes.guess_type(name)[0] or ""
            if kind.startswith("image/") and not (scheme or host):
                content = base64.b64encode((self.folder / name).read_bytes()).decode()
                return f"data:{kind};base64,{content}"
        except (OSError, KeyError, ValueError):
            pass
        return None

    def notebook(self, executed: Path, source: NotebookFile, exporter: HTMLExporter) -> str:
        """The executed code cells between the source's Markdown, which may have changed since."""
        notebook = nbformat.read(executed, as_version=4)
        waiting = [c for c in notebook.cells if c.cell_type == "code" and c.source.strip()]
        notebook.cells = []
        for (kind, text, _), images in zip(source.cells, source.attachments, strict=True):
            if kind == "markdown":
                notebook.cells.append(nbformat.v4.new_markdown_cell(self.markdown(text, images)))
            elif kind == "code" and text.strip() and waiting:
                notebook.cells.append(self._drawn(waiting.pop(0)))
                while waiting and "injected-parameters" in waiting[0].metadata.get("tags", []):
                    notebook.cells.append(waiting.pop(0))
        notebook.cells += map(self._drawn, waiting)
        return exporter.from_notebook_node(notebook)[0]

    def _drawn(self, cell: Any) -> Any:
        for output in cell.outputs:
            if "data" in output and (shown := self._output(output.data)):
                output.data = nbformat.from_dict({"text/html": str(shown)})
        return cell

    def _output(self, data: Mapping[str, Any]) -> str:
        """The HTML for an output, or nothing if nbconvert's own is right."""
        text = data.get("text/html", "")
        if "<script" in text or any("javascript" in kind or "/vnd." in kind for kind in data):
            if images := [kind for kind in ("image/png", "image/jpeg") if kind in data]:
                return Markup('<img src="data:{};base64,{}">').format(images[0], data[images[0]])
            if "<table" not in text:  # a table shows without its script
                source = data.get("application/javascript") or text or data.get("text/plain", "")
                return self.as_source(source[:1000])
        if text:
            text = _TEXT_WITH_DOLLARS.sub(lambda m: str(self.typeset(html.unescape(m[0]))), text)
            return self._with_images(text, {})
        source = data.get("text/markdown") or data.get("text/latex")
        return self.markdown(source) if source else ""


class Exporter(HTMLExporter):
    """nbconvert's plain HTML, for a notebook whose Markdown a `Page` has already rendered."""

    def __init__(self) -> None:
        super().__init__(template_name="basic")

    @jinja2.pass_context
    def markdown2html(self, context: Any, source: str) -> str:
        return str(source)


class _Renderer(IPythonRenderer):
    def __init__(self, page: Page, attachments: Mapping[str, Any] | None, keeps_html: bool) -> None:
        super().__init__(
            escape=not keeps_html,
            allow_harmful_protocols=keeps_html or None,  # type: ignore[arg-type]
            exclude_anchor_links=True,
            attachments={**(attachments or {})},
        )
        self.page = page

    def inline_math(self, body: str) -> str:
        return str(self.page.mathml(body.replace(_BAR, "|")))

    def block_math(self, body: str) -> str:
        return str(self.page.mathml(body.replace(_BAR, "|"), "block"))

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")

    def block_mermaidjs(self, code: str) -> str:
        return f"<pre>{self.page.as_source(code)}</pre>"

    def image(self, text: str, url: str, title: str | None = None) -> str:
        if url.startswith("attachment:") and (url := unquote(url))[11:] not in self.attachments:
            return text  # as Jupyter shows an image that is lost
        return super().image(text, url, title)
