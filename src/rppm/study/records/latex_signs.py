"""Signs beyond ASCII as LaTeX commands, and the packages that those need.

The lists come from compiling each of pylatexenc's commands with pdflatex and the article class.
"""

import re

from pylatexenc.latexencode import unicode_to_latex

_SIGNS = {
    "{amssymb}": "ϰ϶‵ℶℷℸ↚↛↞↠↢↣↫↬↭↮↰↱↶↷↺↻↾↿⇂⇃⇄⇆⇇⇈⇉⇊⇋⇍⇎⇏⇚⇛⇝∁∄∅∎∔∖∡∢∤∦∴∵∽≊≎≏≑≒≓≖≗≜≦≧≨≩≬≮≯≰≱≲≳≴≵≶≷≾≿"
    "⊀⊁⊈⊉⊊⊋⊏⊐⊚⊛⊝⊞⊟⊠⊡⊩⊪⊬⊭⊮⊯⊲⊳⊴⊵⊸⊺⊻⋇⋉⋊⋋⋌⋍⋎⋏⋐⋑⋒⋓⋔⋖⋗⋚⋛⋞⋟⋦⋧⋩⋪⋫⋬⋭⌅⌜⌝⌞⌟■□▪▴▵▸▾▿◂◊⟿⧫"
    "⩽⩾⪅⪆⪇⪈⪉⪊⪋⪌⪕⪖⪵⪶⪷⪸⪹⪺⫅⫆⫋⫌",
    "{amsmath}": "‑∬∭",
    "[T1]{fontenc}": "«»ÐÞðþĄąĐđĘęĮįŊŋŲų˛‚„‹›",
}
_ALPHABETS = {"mathbb": "{amssymb}", "mathfrak": "{amssymb}", "mathscr": "{mathrsfs}"}
_ALPHABETS |= {"boldsymbol": "{amsmath}"}
_WITHOUT_PACKAGE = re.compile("[Ѐ-ӿŉƕƞəɛɸʔʞΐϒ⅓-⅞↜↝⇅⇵∟∯∰∱∻∾≆≋≌≙≛≸≹⊧⊨⊫⊶⊷⊹⊾⋘⋙⋨⋰⌆⌕♩♭♮♯⨏⨖]")


def command(sign: str) -> str:
    """The sign as LaTeX. One without a command in a common package stays as it is."""
    if sign.isascii() or _WITHOUT_PACKAGE.match(sign):
        return sign
    return unicode_to_latex(sign, unknown_char_warning=False)


def with_packages_named(latex: str) -> str:
    """The text under a comment for each package that it needs beyond plain pdflatex."""
    needed = {name for name, signs in _SIGNS.items() if any(command(s) in latex for s in signs)}
    needed |= {name for alphabet, name in _ALPHABETS.items() if rf"\{alphabet}{{" in latex}
    lines = [rf"% This needs \usepackage{name}." for name in sorted(needed)]
    if not latex.isascii():
        lines.append(r"% This needs LuaLaTeX, \usepackage{fontspec} and a font with all its signs.")
    return "\n".join([*lines, latex])
