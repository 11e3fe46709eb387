"""Small models and files for tests."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import lafiya
from lafiya.model.evaluate import Values
from lafiya.model.expressions.parser import parse
from lafiya.model.library import parse_model

ROOT = Path(__file__).resolve().parent.parent
KNOWN = ROOT / "tests" / "known"
SAMPLES = ROOT / "tests" / "samples"

TREATMENT = """\
format = 1
name = "Treatment model"
time_unit = "year"
infected = ["I", "T"]

[compartments]
S = 99000
I = { initial = 1000, label = "Untreated" }
T = 0

[parameters]
Lambda = 1400
beta = { value = 0.3, unit = "1/year", range = [0.1, 0.6], source = "assumed" }
mu = "1/70"
delta = 0.1

[inputs]
tau = { times = [0, 10], values = [0.0, 0.5], between = "step" }

[definitions]
N = "S + I + T"
force = "beta*(I + 0.1*T)/N"

[flows]
recruitment = "-> S : Lambda"
infection = "S -> I : force*S"
treatment = "I -> T : tau*I"
aids_death = "I -> : delta*I"
death = { from = "*", per_capita = "mu" }

[outputs]
prevalence = "(I + T)/N"
"""


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def from_text(text):
    return lafiya.Model(parse_model(text, Path("model.toml")))


def toml(infected=None, head="", **sections):
    """The text of a model file. Each section is a dict, or its lines as text."""

    def value(item):
        if isinstance(item, dict):
            return "{ " + ", ".join(f'"{k}" = {value(v)}' for k, v in item.items()) + " }"
        if isinstance(item, list):
            return "[" + ", ".join(map(value, item)) + "]"
        return json.dumps(item, ensure_ascii=False)

    lines = ["format = 1", head if "time_unit" in head else f'time_unit = "year"\n{head}']
    lines += [] if infected is None else [f"infected = {value(list(infected))}"]
    for name, entries in sections.items():
        lines.append(f"[{name}]")
        is_text = isinstance(entries, str)
        lines += [entries] if is_text else [f'"{k}" = {value(v)}' for k, v in entries.items()]
    return "\n".join(lines) + "\n"


def build(infected=None, head="", **sections):
    return from_text(toml(infected, head, **sections))


def one_equation(rate, start=1, **sections):
    return build(compartments={"x": start}, equations={"x": rate}, **sections)


def cai_rates(y):
    """The equations of Cai et al. 2009, for other solvers."""
    s, i, j, a = y
    new = 0.0015 * (i + 0.3 * j) * s
    return np.array(
        [
            2.4 - new - 0.02 * s,
            new - 0.03 * i + 0.01 * j,
            0.01 * i - 0.05 * j,
            0.02 * j - 0.353 * a,
        ]
    )


def known(name, **values):
    return lafiya.load(KNOWN / f"{name}.toml", values)


def write(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return Path(name)


def value_of(text, **values):
    """An expression's value, where every name in it is given."""
    return Values(one_equation("0").spec, values).number(parse(text))


def outside(*parts):
    """A file of other people's, which is not part of the project."""
    path = ROOT.parent.joinpath("shared", "outside", *parts)
    if not path.exists():
        pytest.skip("other people's files are not in ../shared/outside")
    return path
