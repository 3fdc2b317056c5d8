"""What is particular to `fsl` and `walsh`, against the papers' formulas."""

import numpy as np
import pytest
from scipy.fft import dct, idct

import tnprep
from pipelines.papers import fourier, walsh
from tnprep.methods.fsl.frqi import frqi_amplitudes, frqi_brightness

X = np.arange(64) / 64
WAVES = np.fft.fftfreq(64, 1 / 64)


def accepted(result):
    """The ancillas of both methods follow the data qubits."""
    state = result.circuit.get_statevector().reshape(-1, *[2] * len(result.report.postselect))
    return state[(slice(None), *result.report.postselect.values())]


def distance(state, expected):
    overlap = np.vdot(expected, state) / np.linalg.norm(state) / np.linalg.norm(expected)
    return abs(1 - abs(overlap) ** 2)


@pytest.mark.parametrize("loader", ["rotations", "schmidt", "exact"])
@pytest.mark.parametrize("power", [0, 2])
def test_fsl_loads_the_filtered_series(loader, power):
    values = np.where(X < 0.3, 1j, X)
    options = {"degree": 5, "extension": "periodic", "filter": power, "loader": loader}
    result = tnprep.prepare(values, method="fsl", **options)
    series = np.fft.ifft(np.fft.fft(values) * (abs(WAVES) <= 5) * np.sinc(WAVES / 5) ** power)
    allowed = 0.1 * distance(series, values) if loader == "exact" else 1e-14
    assert distance(accepted(result), series) <= allowed


@pytest.mark.parametrize("degree", [7, 63, 1000])
def test_a_mirror_gives_the_cosine_series_and_always_succeeds(degree):
    result = tnprep.prepare(np.tanh(4 * X - 1), method="fsl", degree=degree, extension="mirror")
    series = idct(dct(np.tanh(4 * X - 1)) * (np.arange(64) <= degree))
    assert distance(accepted(result), series) < 1e-14
    assert result.report.success_probability == pytest.approx(1)


@pytest.mark.parametrize("extension", ["periodic", "mirror"])
def test_our_own_loader_meets_the_goal_with_fewer_gates(extension):
    options = {"method": "fsl", "degree": 31, "extension": extension, "infidelity": 1e-4}
    paper, ours = (
        tnprep.prepare("x**x", tnprep.Grid(8), loader=loader, **options).report
        for loader in ("rotations", "exact")
    )
    assert ours.met and ours.two_qubit_gates < paper.two_qubit_gates


def test_each_variable_gets_its_own_degree_and_extension():
    result = tnprep.prepare("cos(10*pi*x) * tanh(2*y + 1)", tnprep.Grid([5, 6]), method="fsl")
    options = result.report.options
    assert result.report.met and options["extension"] == ["periodic", "mirror"]
    assert options["degree"][0] == 7


def test_an_image_comes_back():
    image = np.random.default_rng(0).integers(256, size=(4, 7), dtype=np.uint8)
    result = tnprep.prepare(frqi_amplitudes(image), method="fsl", degree=4, extension="periodic")
    shown = frqi_brightness(accepted(result).reshape(2, 4, 8))
    assert np.allclose(shown, np.pad(image / 255, [(0, 0), (0, 1)]))
    with pytest.raises(tnprep.InputError, match="outside 0 to 1"):
        frqi_amplitudes(image.astype(float))


@pytest.mark.parametrize("symmetric", [False, True])
def test_walsh_prepares_equation_7(symmetric):
    values, steps = 3 * np.cos(5 * X), np.repeat(3 * np.cos(5 * X[::4]), 4)
    result = tnprep.prepare(values, method="walsh", terms=16, epsilon=0.4, symmetric=symmetric)
    expected = (np.sin(0.2 * steps) if symmetric else (1 - np.exp(-0.4j * steps)) / 2) / 8
    assert distance(accepted(result), expected) < 1e-14
    assert result.report.success_probability == pytest.approx(np.linalg.norm(expected) ** 2)
    assert result.report.two_qubit_gates == (16 if symmetric else 29)


def test_sparse_walsh_finds_the_few_terms_of_a_line():
    result = tnprep.prepare(X - 0.3, method="walsh", terms=7, epsilon=1e-3, symmetric=True)
    assert result.report.two_qubit_gates == 6
    assert distance(accepted(result), X - 0.3) < 1e-14


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "walsh", "terms": 8, "epsilon": 1e-7}, 'too small to use.*"search"'),
        ({"method": "walsh", "infidelity": 1e-12}, "too small to use"),
        ({"method": "walsh", "terms": 8, "epsilon": 9}, "wrap around"),
        ({"method": "walsh", "terms": 1, "epsilon": 0.1}, "series is zero"),
        ({"method": "walsh", "terms": 7, "order": "dense"}, "power of two"),
        ({"method": "walsh", "amplify": "yes"}, "true, false or a number"),
        ({"method": "fsl", "degree": 1, "extension": "periodic"}, "no Fourier term"),
        ({"method": "fsl", "degree": [1, 2]}, "1 variable"),
        ({"method": "fsl", "degree": -1}, "0 or more"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(tnprep.InputError, match=message):
        tnprep.prepare("sin(6*pi*x)", tnprep.Grid(5), **options)


def table(printed, number):
    lines = printed.split("\n## ")[number].splitlines()[4:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def test_the_fourier_paper(capsys):
    fourier.main(["--quick"])
    rows = {row[0]: row for row in table(capsys.readouterr().out, 1)}
    assert all(int(row[4]) <= int(row[5]) for row in rows.values())
    for name in ("x to the x", "put option", "oscillator", "tanh", "piecewise"):
        assert float(rows[name][2]) < float(rows[name][3].removeprefix("<"))


def test_the_walsh_paper(capsys):
    walsh.main(["--quick"])
    printed = capsys.readouterr().out
    for row in table(printed, 1):
        assert int(row[6]) < int(row[7])
    rows = table(printed, 2)
    assert [float(row[1]) > 0.7 for row in rows] == [row[0] != "f4" for row in rows]
