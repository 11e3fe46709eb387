"""The form of prices is a table in the project, as an uploaded one is."""

from __future__ import annotations

import csv
import io
from dataclasses import replace

import lafiya

NAME, COLUMNS = "typed prices.csv", ("cost", "low", "high")


def typed_prices(project: lafiya.Project) -> dict[str, list[str]]:
    """By "column:item", as the form names its controls."""
    text = next((f.content.decode(errors="replace") for f in project.files if f.name == NAME), "")
    return {
        f"{column}:{row[0]}": [cell]
        for row in list(csv.reader(io.StringIO(text)))[1:]
        for column, cell in zip(COLUMNS, row[1:], strict=False)
    }


def with_price(project: lafiya.Project, control: str, text: str) -> tuple[lafiya.ProjectFile, ...]:
    """The project's files, with this one last, so that what is typed overrules any upload."""
    typed = typed_prices(project) | {control: [text.strip()]}
    items = dict.fromkeys(name.partition(":")[2] for name, (cell,) in typed.items() if cell)
    rows = [[item, *(typed.get(f"{c}:{item}", [""])[0] for c in COLUMNS)] for item in items]
    csv.writer(table := io.StringIO()).writerows([["item", *COLUMNS], *rows])
    file = lafiya.ProjectFile(NAME, table.getvalue().encode(), "prices")
    others = (other for other in project.files if other.name != NAME)
    return (*others, *[replace(file, options={"decimal": "point"})] * bool(rows))
