"""samples/project-format-1.lafiya must open in every later release."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, toml, write

import lafiya

SAMPLE = SAMPLES / "project-format-1.lafiya"
DECAY = toml(
    head="until = 10",
    compartments={"x": 100},
    parameters={"k": {"value": 0.5, "range": [0.01, 2]}, "size": 1},
    flows={"loss": "x -> : k*x"},
    costs={"care": {"of": "x", "each": 1}},
    policy={"discount": 0},
)
FIGURES = "time;x\n" + "".join(
    f"{t};{100 * np.exp(-0.2 * t):.9f}\n".replace(".", ",") for t in range(1, 7)
)
SCENARIOS = "format = 1\n[scenarios]\nstop = { from = 5, set = { k = 0 } }\n"


def test_the_sample_holds_a_fit_of_decay_with_a_scenario_and_a_price(cli):
    model = lafiya.load(SAMPLE)
    assert model.calibration.estimates["k"] == pytest.approx(0.2)
    assert len(model.data.series("x")) == 6
    baseline, stop = cli("compare", SAMPLE, "--json").json["scenarios"]
    assert baseline["cost"]["value"] == pytest.approx(3 * 500 * (np.exp(-1) - np.exp(-2)), 1e-4)
    assert stop["cost"]["value"] == pytest.approx(3 * 500 * np.exp(-1), 1e-4)


def test_a_project_stands_alone_and_gives_what_its_parts_gave(cli):
    parts = [write("m.toml", DECAY), "--data", write("d.csv", FIGURES), "--decimal", "comma"]
    assert cli("fit", *parts, "--noise", "normal", "-o", "fit.json").status == 0
    parts += ["--fit", "fit.json", "--scenarios", write("s.toml", SCENARIOS)]
    parts += ["--costs", write("p.csv", "item;cost\ncare;3\n")]
    before = cli("compare", *parts, "--json").json["scenarios"]
    assert cli("export", *parts, "--to", "project", "-o", "p.lafiya").status == 0
    for name in ("m.toml", "d.csv", "fit.json", "s.toml", "p.csv"):
        Path(name).unlink()
    assert cli("export", "p.lafiya", "--to", "project", "-o", "q.lafiya").status == 0
    for name in ("p.lafiya", "q.lafiya"):
        assert cli("compare", name, "--json").json["scenarios"] == before
    assert [file.name for file in lafiya.read_project("q.lafiya").files] == ["d.csv", "p.csv"]
    assert lafiya.simulate("p.lafiya", 5)["x"][-1] == pytest.approx(100 / np.e)


def test_a_models_own_files_and_a_data_frame_go_in_too():
    write("d.csv", FIGURES)
    own = lafiya.load(write("m.toml", DECAY + '[data]\nfiles = ["d.csv"]\n'), {"size": 2})
    framed = lafiya.load(write("n.toml", DECAY), data=pd.DataFrame({"time": [1, 2], "x": [5, 4]}))
    own.export("project", "own.lafiya"), framed.export("project", "framed.lafiya")
    Path("d.csv").unlink()
    assert len(lafiya.load("own.lafiya").data.series("x")) == 6
    assert lafiya.load("own.lafiya").parameters["size"] == 2
    assert [point.value for point in lafiya.load("framed.lafiya").data.series("x")] == [5, 4]


def test_figures_join_a_countrys_own_or_take_their_place():
    kenya, survey = lafiya.to_project("kenya"), b"time,ibbss_prevalence_fsw_pct\n2020,29\n"
    for purpose, keeps in (("more-figures", True), ("figures", False)):
        lafiya.save_project(kenya.with_file("survey.csv", survey, purpose), "k.lafiya")
        model = lafiya.load("k.lafiya")
        assert {"ibbss_prevalence_fsw_pct", "population_15_49"} <= set(model.data.indicators)
        assert ("plhiv" in model.data.indicators) == keeps == ("UNAIDS" in model.spec.citation)


@pytest.mark.parametrize("change", [("--set", "k=1"), ("--set", "x=50")])
def test_a_fit_that_no_longer_applies_is_left_out_aloud(cli, caplog, change):
    done = cli("simulate", SAMPLE, *change, "--until", 1, "--every", 1, "--json")
    k, x = (1, 100) if change[1] == "k=1" else (0.5, 50)
    assert done.json["columns"]["x"][-1] == pytest.approx(x * np.exp(-k))
    assert "is not used" in caplog.text


def rewritten(change):
    with zipfile.ZipFile(SAMPLE) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["project.json"])
    change(manifest, members)
    with zipfile.ZipFile("p.lafiya", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members | {"project.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)
    return "p.lafiya"


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda m, _: m.update(format=2), "Install a newer Lafiya"),
        (lambda m, _: m.pop("files"), "damaged"),
        (lambda m, _: m.update(left_out=[1]), "damaged"),
        (lambda m, _: m["files"].append(m["files"][0]), "damaged"),
        (lambda m, _: m["files"][0].update(name="../d.csv"), "cannot hold this file"),
        (lambda m, _: m["files"][0].update(name="areas.toml"), "cannot hold this file"),
        (lambda m, _: m["files"][0].update(options={"sheet": 3}), "wrong type"),
        (lambda m, parts: parts.pop(m["files"][0]["member"]), "damaged"),
        (lambda _, parts: parts.update(bomb=bytes(251 * 2**20)), "250 MB"),
        (
            lambda _, parts: parts.update({"model.toml": b'format = 1\nextends = "m.toml"'}),
            "p.lafiya/model.toml:2  missing-file",
        ),
        (
            lambda m, parts: parts.update({m["files"][0]["member"]: b"time;x\n1;5\n1;6\n"}),
            "p.lafiya/d.csv:3  conflicting-data",
        ),
    ],
)
def test_a_faulty_project_gets_a_clear_error(cli, change, said):
    write("m.toml", DECAY)
    done = cli("simulate", rewritten(change))
    assert done.status == 2
    assert said in done.err
    assert "lafiya-" not in done.err


def test_damage_anywhere_is_refused_or_harmless():
    whole, expected = SAMPLE.read_bytes(), lafiya.read_project(SAMPLE)
    cuts = [whole[:length] for length in range(0, len(whole), 97)]
    flips = [whole[:i] + bytes([whole[i] ^ 0x55]) + whole[i + 1 :] for i in range(0, len(whole), 3)]
    for content in cuts + flips:
        try:
            found = lafiya.read_project("p.lafiya", content)
        except lafiya.InputError as error:
            assert error.code in ("bad-project", "too-large")
        else:
            assert (found.model, found.scenarios, found.fit) == (
                expected.model,
                expected.scenarios,
                expected.fit,
            )


def test_a_project_that_is_too_large_leaves_the_file_as_it_was():
    project = lafiya.read_project(SAMPLE)
    lafiya.save_project(project, "p.lafiya")
    many = tuple(lafiya.ProjectFile(f"{i}.csv", b"x") for i in range(101))
    with pytest.raises(lafiya.InputError, match="100 files"):
        lafiya.save_project(replace(project, files=many), "p.lafiya")
    assert lafiya.read_project("p.lafiya").fit == project.fit
