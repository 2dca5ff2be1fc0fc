"""The page round the sections. It has no scripts, and its policy forbids loading anything."""

import base64
from collections.abc import Mapping
from typing import Any

from stabkit.display import Html, join, tag
from stabkit.plots.backend import close_figure, render

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 56rem; margin: 0 auto;
       padding: 1rem 1rem 3rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; margin: 1rem 0 .5rem }
h2 { font-size: 1.25rem; margin: 2.2rem 0 .6rem; border-bottom: 1px solid #d5d5d5 }
h3 { font-size: 1rem; margin: 1.1rem 0 0 }
nav a { margin-right: 1em; color: #0B6BA8; display: inline-block }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", "DejaVu Math TeX Gyre", math }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
tr + tr { border-top: 1px solid #e6e6e6 }
pre { background: #f4f4f4; padding: .7em; font-size: .85em; white-space: pre-wrap; overflow-wrap: anywhere }
figure { margin: 1em 0; break-inside: avoid }
figure div { overflow-x: auto }
img { max-width: 100% }
img.wide { min-width: 36rem }
figcaption, .note { color: #555; font-size: .92em }
summary { cursor: pointer; color: #0B6BA8 }
"""


def page(title: str, summary: Html, sections: Mapping[str, Html]) -> str:
    anchors = {heading: heading.lower().replace(" ", "-") for heading in sections}
    head = join(
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        tag("title", f"{title}: stability report"),
        tag("style", Html(_STYLE)),
    )
    body = join(
        tag("h1", title),
        summary,
        tag("nav", *(tag("a", heading, href=f"#{anchor}") for heading, anchor in anchors.items())),
        *(join("\n", tag("section", tag("h2", k), content, id=anchors[k])) for k, content in sections.items()),
    )
    return f"<!DOCTYPE html>\n{tag('html', tag('head', head), tag('body', body), lang='en')}\n"


def note(*parts: object) -> Html:
    return tag("p", *parts, class_="note")


def figure(drawing: Any, caption: str) -> Html:
    """The figure of some axes as an embedded image; the figure is closed."""
    while not hasattr(drawing, "figure"):
        drawing = drawing[0]
    inches = drawing.figure.get_figwidth()
    try:
        content = render(drawing.figure, "png", 130)
    finally:
        close_figure(drawing.figure)
    image = Html(
        f'<img src="data:image/png;base64,{base64.b64encode(content).decode()}" alt="{join(caption)}" '
        f'width="{inches * 96:.0f}" class="{"wide" * int(inches > 8)}">'
    )
    return tag("figure", tag("div", image), tag("figcaption", caption))
