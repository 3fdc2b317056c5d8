from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest

from tnprep.reports.content import Front, Marginal, Marginals, Page, Samples
from tnprep.reports.plots import front_figure
from tnprep.reports.render import render
from tnprep.reports.states import state_figure

TEXT = 'x < 1 & <b title="a">$\\frac{$</b> {{ 7 * 7 }}'
X = np.arange(4.0)
FRONT = Front(estimates=((0, 0.5), (3, 0.0)), checked=(3, 0.0), goal_infidelity=1e-3, goal_gates=5)


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.links, self.texts = [], []
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        assert tag != "script"
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize(
    ("preview", "caption"),
    [
        (Samples((X,), X, X, is_subgrid=False), "every grid point"),
        (Samples((X, X), 1j * np.eye(4), np.zeros((4, 4)), is_subgrid=True), "4 × 4"),
        (Marginals((Marginal(0, X, X, X),), variables=30, lost_weight=0.1), "approximate"),
    ],
)
def test_the_page_is_offline_and_shows_text_as_text(preview, caption):
    settings = matplotlib.rcParams.copy()
    page = Page(
        target=TEXT,
        met=False,
        outcome="Goal missed",
        verdict=TEXT,
        headlines=(),
        notices=(TEXT,),
        preview=preview,
        front=FRONT,
        resources=(("label", TEXT),),
        run=(),
    )
    parsed = Parsed(render(page))
    assert [text.strip() for text in parsed.texts].count(TEXT) == 4
    assert parsed.links and all(link.startswith("data:") for link in parsed.links)
    assert "Goal missed." in parsed.texts
    assert caption in "".join(parsed.texts)
    assert dict.items(matplotlib.rcParams) == dict.items(settings)


def test_a_complex_target_shows_both_parts():
    real, imaginary, _ = state_figure(Samples((X,), X + 2j * X, X + 3j * X, False)).axes
    assert [line.get_ydata()[1] for line in (*real.lines, *imaginary.lines)] == [1, 1, 2, 3]


def test_an_exact_circuit_is_inside_the_axes():
    (axes,) = front_figure(FRONT).axes
    low, high = axes.get_ylim()
    assert all(low <= error <= high for error in axes.lines[0].get_ydata())
