"""Messages are written for the command line. Here each flag becomes a link to its control."""

from __future__ import annotations

import re

from markupsafe import Markup, escape

from lafiya.app.pages.catalogue import PAGES, Page

ELSEWHERE = {
    "--data": ("data", "Add files"),
    "--boundaries": ("data", "Add files"),
    "--costs": ("budget", "Prices"),
    "--scenarios": ("scenarios", "Build a scenario"),
    "--set": ("curves", "Levers"),
    "--fit": ("fit", "Fit"),
    "--observe": ("fit", "What each series measures"),
    "NAME=FILE": ("data", "What it is for"),
}
"""The controls that are no field of a form."""
_PHRASES = {
    r" takes only some series from a file, as in demography=FILE\.PJNZ": (
        " can take only the demography from a file, or leave the file out"
    ),
    r"&#34;lafiya check&#34; says more": "The Model page says more",
    r"&#34;lafiya fit&#34; says more": "the Fit page says more",
    r"&#34;lafiya analyze&#34;": "The Analysis page",
    r"&#34;lafiya survey&#34;": "“A serosurvey” as NAME=FILE",
    r"Give --data a table": "Under --data, give a table",
    r"For a map, add --boundaries F\.geojson": "For a map, add their outlines as GeoJSON",
    r"lafiya allocate --budget says": "the page Prices and budget says",
    r"“lafiya allocate” splits": "the page Prices and budget splits",
    r"--floor NAME=AMOUNT": "--floor",
    r"Make one with: lafiya fit MODEL -o FILE\.json": "Make one under --fit",
    r"\banother --data\b": "--data",
    r"NAME=&#34;.*?&#34;": "--take",
    r"write --data prevalence=FILE": "name it under --take",
    r"--data demography=FILE\.PJNZ": "“Its demography only” as NAME=FILE",
}
_FLAG = re.compile(
    r"(?<![\w-])(--[a-z]+(?:-[a-z]+)*|NAME=FILE)"
    r"( (?=\d|&#34;|[A-Z]+=|(?:day|week|month|year|start|end|levels|increments|map|mle|bayes)\b))?"
)
_MARKUP = re.compile(r"(<style>.*?</style>|<pre>.*?</pre>|<[^>]*>)", re.DOTALL)


def control_for(flag: str, here: Page) -> tuple[str, str] | None:
    """Its page and label. That of the page in hand goes first."""
    for page in (here, *PAGES.values()):
        for field in page.fields:
            if flag in field.flags.split():
                return page.slug, field.label
    return ELSEWHERE.get(flag)


def with_controls(text: object, base: str, here: Page) -> Markup:
    """`text` is escaped, unless it is Markup. `base` is the project's address."""

    def link(match: re.Match[str]) -> str:
        if (found := control_for(match[1], here)) is None:
            return match[0]
        anchor = Markup('<a class="control" href="{}/{}#{}">“{}”</a>')
        return str(anchor.format(base, found[0], match[1], found[1])) + " = " * bool(match[2])

    parts = _MARKUP.split(str(escape(text)))
    for i in range(0, len(parts), 2):
        if "--" in parts[i] or "lafiya " in parts[i] or "NAME=" in parts[i]:
            for said, instead in _PHRASES.items():
                parts[i] = re.sub(said, instead, parts[i])
            parts[i] = _FLAG.sub(link, parts[i])
    return Markup("".join(parts))
