from helpers import build

from lafiya.present.sections.mathematics.reproduction import elasticity_table


def test_a_log_has_no_elasticity_but_a_rate_in_an_exponent_has():
    model = build(
        compartments={"I": 1},
        parameters={"log_rate": -2, "shift": 1, "mu": 0.1, "tau": 2},
        definitions={"level": "log_rate + shift"},
        flows={"exit": "I -> : exp(level)*exp(-mu*tau)*I"},
    ).spec
    (table,) = elasticity_table(model, "", {"log_rate": -2, "shift": 1, "mu": -0.2, "tau": -0.2})
    assert [str(row[0]) for row in table.rows] == ["mu", "tau"]
    assert "Logs" in table.note
