"""The pages that are made from the product say what it says. Run this file to write them anew."""

import inspect
import re

import click
import pytest
from helpers import ROOT, SAMPLES

import lafiya
from lafiya.analysis.checks.claims import verdicts
from lafiya.cli.main import app
from lafiya.codes import chapters, explanations
from lafiya.present.sections.model.findings import claims_table

PAGES = ("codes", "papers", "commands", "api")


def table(columns, rows):
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in [columns, ["---"] * len(columns), *rows]
    )


def codes():
    parts = [
        f"## {title}\n\n" + table(["Code", "Meaning"], [(f"`{c}`", t) for c, t in texts.items()])
        for title, texts in chapters().items()
    ]
    return "\n\n".join(parts)


def papers():
    parts = []
    for name in ("sitr", "suleja", "resistance", "seirus", "enugu"):
        spec = lafiya.load(name).spec
        slips = [
            f"- {f.message}"
            for f in lafiya.check(f"{name}-as-printed")
            if f.severity != "note" and not f.code.startswith("claim")
        ]
        claims = claims_table(
            verdicts(lafiya.load(f"{name}-as-printed" if name == "seirus" else name).spec)
        )
        rows = [
            [f"`{cell}`" if i == 1 else cell for i, cell in enumerate(row)] for row in claims.rows
        ]
        parts += [
            f"## {name}",
            spec.citation,
            f"`lafiya check {name}-as-printed` finds:",
            "\n".join(slips),
            table(claims.columns, rows),
            f"In `{name}`:",
            "\n".join(f"- {note}" for note in spec.notes),
        ]
    return re.sub(
        r"`[^`]*`|\*", lambda match: match[0] if match[0] != "*" else r"\*", "\n\n".join(parts)
    )


def commands():
    parts = []
    shared = [p.opts[0] for p in app.commands["check"].params if isinstance(p, click.Option)]
    for name, command in {
        "Every command that takes MODEL": app.commands["check"],
        **app.commands,
    }.items():
        own = name in app.commands
        takes_model = any(p.name == "infected" for p in command.params)
        records = [
            p.get_help_record(click.Context(command))
            for p in command.params
            if isinstance(p, click.Option)
            and not p.hidden
            and not (own and takes_model and p.opts[0] in shared)
        ]
        arguments = " ".join(
            p.make_metavar(click.Context(command))
            for p in command.params
            if isinstance(p, click.Argument)
        )
        rows = [(f"`{flag}`".replace("|", "\\|"), text) for flag, text in records]
        parts += [
            f"## {name}",
            *[
                f"`lafiya {name} {arguments}`".replace(" `", "`")
                + f": {inspect.cleandoc(command.help)}"
            ]
            * own,
        ]
        parts += [table(["Option", "Meaning"], rows)] * bool(rows)
    return "\n\n".join(parts)


def public_functions():
    functions = {name: getattr(lafiya, name) for name in lafiya.__all__}
    functions |= {
        f"Model.{name}": getattr(lafiya.Model, name)
        for name in dir(lafiya.Model)
        if name not in functions and name[0] != "_"
    }
    return {name: item for name, item in functions.items() if inspect.isfunction(item)}


def api():
    parts = []
    for name, function in public_functions().items():
        signature = inspect.signature(function)
        bare = [
            p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
        ]
        call = re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(bare)))
        parts.append(f"## {name}\n\n`{name}{call}`\n\n{inspect.getdoc(function)}")
    return "\n\n".join(parts)


def public_face():
    face = {*lafiya.__all__, *(f"Model.{name}" for name in dir(lafiya.Model) if name[0] != "_")}
    for name, function in public_functions().items():
        face |= {f"{name}({p})" for p in inspect.signature(function).parameters if p != "self"}
    for name, command in app.commands.items():
        options = (p for p in command.params if isinstance(p, click.Option))
        face |= {f"lafiya {name} {flag}" for p in options for flag in (*p.opts, *p.secondary_opts)}
    return face


def test_every_public_name_and_flag_is_listed_and_none_has_gone():
    """Add new ones to the list. None may be taken off it."""
    assert public_face() == set(
        (SAMPLES / "public-face.txt").read_text(encoding="utf-8").splitlines()
    )


def test_every_link_leads_somewhere():
    for path in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for link in re.findall(r"\]\((?!http)([^)#]+)", path.read_text(encoding="utf-8")):
            assert (path.parent / link).exists(), (path.name, link)


def test_the_workbench_imports_only_the_public_face():
    """Its workers call `api/`, as the commands do; import-linter keeps them from mathematics."""
    app_folder = ROOT / "src" / "lafiya" / "app"
    for path in {*app_folder.rglob("*.py")} - {*app_folder.glob("work/*.py")}:
        assert not re.findall(
            r"(?m)^(?:from|import) lafiya\.(?!app)", path.read_text(encoding="utf-8")
        )


def page(name):
    path = ROOT / "docs" / f"{name}.md"
    introduction = path.read_text(encoding="utf-8").split("\n## ")[0].rstrip()
    return path, f"{introduction}\n\n{globals()[name]()}\n"


@pytest.mark.parametrize("name", PAGES)
def test_the_page_is_up_to_date(name):
    path, text = page(name)
    assert path.read_text(encoding="utf-8") == text


def test_every_code_in_the_source_is_explained():
    source = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.py"))
    used = set(re.findall(r'(?:Error|error|Finding)\(\s*"([a-z0-9-]+)",', source))
    assert len(used) > 40
    assert used - set(explanations()) == set()


if __name__ == "__main__":
    for path, text in map(page, PAGES):
        path.write_text(text, encoding="utf-8")
