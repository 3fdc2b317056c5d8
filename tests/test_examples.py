"""The scripts in examples/ run, and show what they are meant to."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_sweep(example):
    example("sweep")
    table = pd.read_csv("out/sweep/results.csv")
    assert table["qubits"].tolist() == [8, 8, 16, 16, 32, 32]
    assert (table["infidelity"] <= table["goal.infidelity"]).all()


def test_experiment(example):
    names = example("experiment")
    means = pd.read_csv(names["penguins"])[names["columns"]].mean()
    assert names["analysis"].mean == pytest.approx(means.to_numpy(), rel=0.03)


def test_network_against_analytic(example):
    rows = example("network_against_analytic")["found"].rows
    assert [(row["kind"], row["status"]) for row in rows] == [
        (kind, "met") for kind in ("network", "network", "analytic", "analytic")
    ]
