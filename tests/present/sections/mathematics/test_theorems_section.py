import json

from helpers import SAMPLES, build

import lafiya
from lafiya.present.blocks import Section
from lafiya.present.sections.mathematics.analysis import analysis_record
from lafiya.present.sections.mathematics.theorems import theorems_section
from lafiya.present.writers.latex import manuscript


def test_a_special_case_is_marked_in_the_heading_and_in_the_record():
    analysis = lafiya.analyze(SAMPLES / "models" / "tripathi2007.toml", seconds=600)
    (section,) = theorems_section(analysis)
    titles = [b.title for b in section.walk() if isinstance(b, Section) and "Theorem" in b.title]
    assert titles == ["Theorem 1", "Theorem 2, for a special case only", "Theorem 3"]
    record = json.loads(json.dumps(analysis_record(analysis)))["endemic_global_stability"]
    assert (record["shown"], record["function"]) == (False, None)
    (theorem,) = record["theorems"]
    assert any("alpha = 0" in each["text"] for each in theorem["assumptions"])
    assert any(f.startswith("dL/dt = -") for step in theorem["steps"] for f in step["formulas"])


def test_the_letters_of_a_proof_clash_with_none_of_the_models():
    model = build(
        ["L", "V"],
        compartments={"S": 1000, "L": 0, "V": 1},
        parameters={"S_star": 10, "c_V": 2e-5, "w_S": 0.5},
        equations={"S": "S_star - 0.01*S - c_V*S*V", "L": "c_V*S*V - w_S*L", "V": "500*L - 3*V"},
    )
    analysis = model.analyze(seconds=600)
    (theorem,) = analysis.endemic_global_stability.theorems
    assert theorem.looks.keys().isdisjoint(["S", "L", "V", *model.parameters])
    text = manuscript(Section("", theorems_section(analysis)))
    assert all(part in text for part in (r"\tilde{\mathcal{L}} =", "S^{*}", "m_{V} ="))
