import pytest
import yaml
from helpers import ROOT

from qfusion.errors import InputError
from qfusion.pipeline.config import Config, parse_config


def parsed(text):
    return parse_config(yaml.safe_load(text))


def test_the_shipped_config_is_the_default():
    assert parsed((ROOT / "config/config.yaml").read_text()).model_dump() == Config().model_dump()


def test_values_from_the_command_line_arrive_as_strings():
    config = parse_config(
        {
            "backends": "ideal",
            "noise": {"idle": "false"},
            "amplitude": {"points": "100", "qubits": "3"},
        }
    )
    assert config.noise.layers.label == "gates+readout"
    assert (config.backends, config.amplitude.points, config.amplitude.qubits) == (
        ("ideal",),
        100,
        (3,),
    )


def test_schedules_are_written_out():
    config = parsed(
        "amplitude: {powers: [8, 0, 1, 2, 4], reshot: {schedules: "
        "[linear, exponential, {name: mine, powers: [0, 8], weights: [3, 1]}]}}"
    )
    found = {s["name"]: s["powers"] for s in config.amplitude.list_schedules()}
    assert found == {"linear": (0, 1, 2), "exponential": (0, 1, 2, 4, 8), "mine": (0, 8)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "amplitude: {reshot: {repeat: 3}}",
            "amplitude.reshot.repeat: unknown key; did you mean repeats",
        ),
        ("colour: red", "colour: unknown key; known here: seed"),
        (
            "amplitude: {qubits: [2, 6]}",
            "amplitude.qubits: 6 is wider than fake_yorktown, which has 5",
        ),
        ("backends: [fake_kyoto]", "amplitude.qubits: 5 is wider than fake_kyoto"),
        ("amplitude: {reshot: {shots: 9000}}", "amplitude.reshot.shots: 9000 is above the 8192"),
        (
            "amplitude: {problem: {circuit: absent.qasm}}",
            "amplitude.problem.circuit: absent.qasm: No such",
        ),
        (
            "amplitude: {accuracy: {also: [{backend: x}]}}",
            "amplitude.accuracy.also: unknown device",
        ),
        ("amplitude: {reshot: {repeats: 14}}", "amplitude.reshot.repeats: .* at most 13 fit"),
        ("amplitude: {points: 18}", "amplitude.points: harmonic 9 needs at least 19"),
        ("amplitude: {qubits: [2, 2]}", "amplitude.qubits: 2 is listed twice"),
        ("amplitude: {qubits: [2, x]}", r"amplitude.qubits\[1\]: input should be a valid integer"),
        ("amplitude: {qubits: []}", "amplitude.qubits: "),
        ("amplitude: {shots: yes}", "amplitude.shots: expected a number, not true"),
        ("amplitude: {powers: [1, 2]}", "amplitude.reshot.schedules: .* needs m = 0"),
        (
            "amplitude: {transpile: {layout: [0, 1]}}",
            "amplitude.transpile.layout: 2 qubits are listed",
        ),
        (
            "amplitude: {transpile: {layout: [0, 1, 2, 3, 9]}}",
            "amplitude.transpile.layout: .* not all",
        ),
        (
            "amplitude: {reshot: {schedules: [{name: a, powers: [0], shot: 1}]}}",
            r"schedules\[0\].shot: unknown",
        ),
        ("amplitude: 3", "amplitude: input should be a mapping"),
        ("backends: [fake_yorkton]", "backends: unknown device 'fake_yorkton'; did you mean"),
        ("noise: {readout: maybe}", "noise.readout: .*boolean.*'symmetric'"),
        ("figures: {formats: [jpg]}", r"figures.formats\[0\]: .*'png'"),
    ],
)
def test_a_mistake_gets_one_line_that_names_its_key(text, message):
    with pytest.raises(InputError, match=message) as caught:
        parsed(text)
    assert "\n" not in str(caught.value)
