"""The quick reproduction shows each of the paper's findings."""

from pipelines.papers.iqsp import main


def tables(capsys, part):
    """The rows of each printed table, with numbers as floats."""

    def cell(text):
        return float(text) if text[0].isdigit() else text

    main(["--quick", "--parts", part])
    return [
        [[cell(text) for text in line.strip("| ").split(" | ")] for line in lines[4:] if line]
        for lines in map(str.splitlines, capsys.readouterr().out.split("## ")[1:])
    ]


def test_both_encodings_are_prepared(capsys):
    (rows,) = tables(capsys, "accuracy")
    assert [row[:3] for row in rows] == [["amplitude", 12, 66], ["probability", 12, 66]]
    assert all(row[3] < 1e-2 for row in rows)


def test_noise_aware_training_lowers_the_gates_and_the_noisy_error(capsys):
    ((unaware, aware),) = tables(capsys, "noise")
    assert aware[3] < 0.8 * unaware[3]
    assert aware[5] < aware[7] < 0.7 * unaware[7]


def test_only_random_starts_lose_their_gradient(capsys):
    for few, many in tables(capsys, "gradients"):
        assert many[2] < few[2] / 20
        assert many[6] > few[6] / 4


def test_iqsp_takes_far_fewer_gates_than_lcu_at_equal_error(capsys):
    (rows,) = tables(capsys, "lcu")
    assert [row[0] for row in rows] == ["ricker", "student"]
    for _, _, gates, error, _, lcu_error, _, published_gates in rows:
        assert lcu_error <= error
        assert 4 * gates < published_gates


def test_cci_comes_near_iqsp_on_one_variable(capsys):
    (((*_, cci, iqsp),),) = tables(capsys, "cci")
    assert max(cci, iqsp) < 1e-3
