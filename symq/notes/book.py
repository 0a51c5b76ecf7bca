"""Chapters as one LaTeX book."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from symq.notes.items import Boundary, Bullets, Figure, Finished, Heading, Printed, Spans, Table
from symq.render.blocks import Display, Paragraph
from symq.render.writers import latex_blocks, latex_spans

FITTING = r"""% \keep starts a new page if a heading would be left at the foot of this one.
% A page that is already too full breaks by itself, and a second break would strand its last line.
\newcommand{\keep}{\par\ifdim\pagetotal>\pagegoal\else
  \ifdim\dimexpr\pagegoal-\pagetotal<8\baselineskip\newpage\fi\fi}
% \fitted{x} is x, made smaller if it is wider or taller than the page.
\newsavebox{\fitbox}
\newcommand{\fitted}[1]{\sbox{\fitbox}{#1}%
  \ifdim\wd\fitbox>\linewidth\sbox{\fitbox}{\resizebox{\linewidth}{!}{\usebox{\fitbox}}}\fi
  \ifdim\dimexpr\ht\fitbox+\dp\fitbox>0.9\textheight
    \sbox{\fitbox}{\resizebox*{!}{0.9\textheight}{\usebox{\fitbox}}}\fi
  \usebox{\fitbox}}
"""
PREAMBLE = (
    r"""\usepackage[a4paper,margin=25mm]{geometry}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
\usepackage{amsmath,amssymb,graphicx,booktabs,tikz}
\ifdefined\pdftrailerid\pdftrailerid{}\fi
\allowdisplaybreaks
\raggedbottom
\setlength{\jot}{6pt}
\setlength{\emergencystretch}{6em}
\setlength{\parindent}{0pt}
% A working stands apart from the text, beside a thin rule.
\IfFileExists{tcolorbox.sty}{\usepackage[breakable]{tcolorbox}%
  \newtcolorbox{working}{breakable,sharp corners,colback=white,colframe=black!35,boxrule=0pt,
    leftrule=0.8pt,boxsep=0pt,left=8pt,right=0pt,top=2pt,bottom=2pt,parbox=false}}%
  {\newenvironment{working}{\list{}{\leftmargin=9pt}\item\relax}{\endlist}}
"""
    + FITTING
)
_CONTENTS = r"""% Room in the contents for numbers such as 10.12, and for pages past 99.
\makeatletter
\renewcommand{\l@section}{\@dottedtocline{1}{1.5em}{3em}}
\renewcommand{\@pnumwidth}{2.2em}\renewcommand{\@tocrmarg}{3.2em}
\makeatother
\frontmatter\maketitle\tableofcontents\mainmatter"""
_LONGEST_TABLE = 30


def book_files(title: Spans, chapters: Sequence[Finished]) -> dict[str, str | bytes]:
    lines = [r"\documentclass[11pt,oneside,fleqn]{book}", PREAMBLE + r"\pagestyle{plain}"]
    lines += [r"\usepackage[hidelinks,bookmarks=false]{hyperref}", r"\begin{document}"]
    if len(chapters) > 1:
        lines += [rf"\title{{{latex_spans(title)}}}\author{{}}\date{{}}", _CONTENTS]
    files: dict[str, str | bytes] = {}
    for chapter in chapters:
        lines += ["", rf"\chapter{{{latex_spans(chapter.title)}}}", *_items(chapter.items)]
        figures = [each for each in chapter.items if isinstance(each, Figure) and each.pdf]
        files |= {f"figures/{each.name}.pdf": each.pdf for each in figures}
    return {"book.tex": "\n".join([*lines, r"\end{document}", ""]), **files}


def _items(items: Sequence[Printed]) -> Iterator[str]:
    for _, group in groupby(items, lambda each: isinstance(each, Paragraph | Display)):
        run = list(group)
        if flowing := [each for each in run if isinstance(each, Paragraph | Display)]:
            *early, last = flowing
            is_label = isinstance(last, Paragraph) and last.spans[0].words.startswith("Solution")
            parts = [latex_blocks(early), r"\keep", latex_blocks([last])] if is_label else []
            yield "\n".join(filter(None, parts)) or latex_blocks(flowing)
        else:
            yield from map(latex_item, run)


def latex_item(item: Printed) -> str:
    """One part of a chapter, on its own."""
    if isinstance(item, Heading):
        return f"\n\\keep\\section{'*' * (not item.numbered)}{{{latex_spans(item.spans)}}}"
    if isinstance(item, Boundary):
        return r"\begin{working}" if item.opens else r"\end{working}"
    if isinstance(item, Bullets):
        entries = (rf"\item {latex_spans(each)}" for each in item.entries)
        return "\n".join([r"\begin{itemize}", *entries, r"\end{itemize}"])
    if isinstance(item, Table):
        return _table(item)
    if isinstance(item, Figure):
        picture = item.tikz.strip() or rf"\includegraphics{{figures/{item.name}.pdf}}"
        return _placed(picture, f"Figure {item.number}", item.caption)
    return latex_blocks([item])


def _placed(body: str, name: str, caption: Spans) -> str:
    """Set where it stands in the text, which refers to it as "below", with its caption attached."""
    words = latex_spans(caption)
    below = (
        rf"\par\smallskip{{\small\textbf{{{name}{'.' * bool(words)}}} {words}\par}}" if name else ""
    )
    return (
        "\\par\\smallskip\\begin{center}\\begin{minipage}{\\linewidth}\\centering\n"
        f"\\fitted{{{body}}}\n{below}\\end{{minipage}}\\end{{center}}"
    )


def _table(table: Table) -> str:
    def row(cells: Sequence[Spans]) -> str:
        # The empty group keeps a cell that starts with * from being read as part of \\.
        return "{}" + " & ".join(map(latex_spans, cells)) + r" \\"

    rows = [row(each) for each in table.rows]
    gap = " \\addlinespace\n" if any(r"\frac" in each for each in rows) else "\n"
    columns = "".join(
        "l"
        if any(e.style == "plain" and len(e.words) > 8 for r in table.rows for e in r[k])
        else "c"
        for k in range(len(table.headings))
    )
    top = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", row(table.headings), r"\midrule"]
    name = table.number and f"Table {table.number}"
    # A long table is set in parts, each with the headings, and the caption under the last.
    starts = range(0, len(rows) or 1, _LONGEST_TABLE)
    parts = [
        "\n".join([*top, gap.join(rows[k : k + _LONGEST_TABLE]), r"\bottomrule\end{tabular}"])
        for k in starts
    ]
    placed = [_placed(each, "", ()) for each in parts[:-1]]
    return "\n".join([*placed, _placed(parts[-1], name, table.caption)])
