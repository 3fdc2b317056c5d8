import json
import math

import numpy as np
import pytest

from tnprep.errors import InputError
from tnprep.noise.model import NoiseModel, load_noise


def test_h2_2_is_the_papers_two_qubit_model():
    model = load_noise("H2-2")
    half_turns = np.array([0.0, 0.1, 0.5])
    error = 2.1e-4 + 1.43e-3 * half_turns
    rate = (1 - np.sqrt(1 - 5 * error / 4)) / 3
    assert model.gate_error(math.pi * half_turns) == pytest.approx(error)
    assert model.pauli_rate(-math.pi * half_turns) == pytest.approx(rate)
    assert model.single_qubit_error == model.readout_error_0 == model.readout_error_1 == 0


def test_an_angle_costs_what_its_folded_gate_costs():
    model = load_noise("h2-2")
    assert model.gate_error([math.pi - 0.2, 4 * math.pi - 0.2]) == pytest.approx(
        [model.gate_error(0.2)] * 2
    )


@pytest.mark.parametrize("machine", ["H2-1", "H2-2"])
def test_a_datasheet_model_has_the_vendors_rates(machine):
    from pytket.extensions.quantinuum.backends.api_wrappers import OFFLINE_MACHINE_LIST

    rates = next(m for m in OFFLINE_MACHINE_LIST if m["name"] == machine)["noise_specs"]
    model, spam = load_noise(f"{machine}-Datasheet"), rates["spam_error"]
    assert model.gate_error(math.pi / 2) == pytest.approx(rates["2q_gate_error"]["p2"])
    assert model.single_qubit_error == rates["1q_gate_error"]["p1"]
    assert model.memory_error == rates["memory_error"]["memory_error"]
    assert (model.readout_error_0, model.readout_error_1) == (spam["p_meas_0"], spam["p_meas_1"])


def test_a_mapping_is_a_model():
    model = load_noise({"extends": "helios-1", "Memory_Error": 1e-4})
    assert (model.two_qubit_error, model.memory_error, model.name) == (7.9e-4, 1e-4, "custom")
    with pytest.raises(InputError, match="Did you mean memory_error"):
        load_noise({"memory_eror": 1e-4})


def test_a_file_extends_a_built_in_model(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "H2-2"\nreadout_error_1 = 1.2e-3')
    model = load_noise("mine.toml", tmp_path)
    assert (model.name, model.two_qubit_slope, model.readout_error_1) == ("mine", 1.43e-3, 1.2e-3)


def test_a_model_survives_json(tmp_path):
    model = NoiseModel(name="a", two_qubit_slope=1e-3, angle_unit="radians")
    (tmp_path / "b.json").write_text(json.dumps(model.to_data()))
    assert load_noise("b.json", tmp_path) == model
    assert model.gate_error(1.0) == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("two_qubit_error = -1e-3", "two_qubit_error is -0.001"),
        ("two_qubit_error = 0.9", "from 0 to 0.8"),
        ("two_qubit_error = nan", "two_qubit_error is nan"),
        ("two_qubit_error = true", "two_qubit_error is True"),
        ('two_qubit_error = "1%"', "two_qubit_error is '1%'"),
        ("two_qubit_error = 0.7\ntwo_qubit_slope = 0.3", "two_qubit_slope"),
        ("single_qubit_error = 0.7", "single_qubit_error"),
        ("readout_error_0 = 1.5", "readout_error_0"),
        ("two_qubit_eror = 0.1", "Did you mean two_qubit_error"),
        ('two_qubit_slope = 0.1\nangle_unit = "degrees"', "angle_unit"),
        ('extends = "H2-2"\nangle_unit = "radians"', "Give two_qubit_slope too"),
        ('extends = "H9"', "extends is 'H9'"),
        ("", "holds no error rate"),
        ("= 1", "TOML"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        load_noise("bad.toml", tmp_path)


@pytest.mark.parametrize(("name", "message"), [("H3", "H2-2-datasheet"), ("a.toml", "no file")])
def test_an_unknown_model_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        load_noise(name, tmp_path)
