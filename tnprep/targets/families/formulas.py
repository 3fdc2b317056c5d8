"""The papers' targets that are one formula. Their parameters default to the papers' values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from tnprep.targets.grid import Interval

RADIUS_SQUARED = "r2"  # in a formula: the squared distance from `mean` in all variables


@dataclass(frozen=True)
class Formula:
    """An expression in x, the names of its `parameters`, and for any variables RADIUS_SQUARED."""

    text: str
    parameters: Mapping[str, float] = field(default_factory=dict)
    domain: Interval = (0.0, 1.0)


_CENTRED = (-1.0, 1.0)

FORMULAS = {
    # Rosenkranz et al., Eq. 33, scaled to the unit square as in Ballarín et al., Eq. 13.
    "ricker": Formula("(1 - r2/(2*sigma^2)) * exp(-r2/(2*sigma^2))", {"mean": 0.5, "sigma": 0.25}),
    # Moosa et al., Figs. 2 and 4 and Eqs. E1 to E4. Their Fig. 2 states no parameters.
    "power-tower": Formula("x^x"),
    "put-option": Formula("max(strike - min(x, 1 - x), 0)", {"strike": 0.4}),
    "oscillator": Formula(
        "eval_hermite(level, (x - mean)/sigma) * exp(-((x - mean)/sigma)^2/2)",
        {"level": 1, "mean": 0.5, "sigma": 0.08},
    ),
    "tanh": Formula("tanh((x - mean)/width)", {"mean": 0.5, "width": 0.1}),
    "two-tone": Formula("cos(2*pi*x) - 1.5j*cos(6*pi*x)"),
    "bimodal": Formula(
        "(1 - weight)*exp(-(x - mean1)^2/(2*sigma1^2))/sigma1"
        " + weight*exp(-(x - mean2)^2/(2*sigma2^2))/sigma2",
        {"mean1": 0.25, "mean2": 0.75, "sigma1": 0.1, "sigma2": 0.1, "weight": 0.3},
    ),
    "lognormal": Formula(
        "where(x > 0, exp(-log(x/median)^2/(2*sigma^2))/x, 0)", {"median": 0.2, "sigma": 0.5}
    ),
    "lorentzian": Formula("1/(1 + (x - mean)^2/width^2)", {"mean": 0.5, "width": 0.1}),
    "spiky": Formula("(cos(4*pi*x) + weight*cos(20*pi*x))^2", {"weight": 2.5}),
    # Zylberman and Debbasch, Fig. 2 and Eq. A7. The Walsh function w₄ is the sign of the third bit.
    "sinc": Formula("sinc(frequency*sqrt(r2))", {"mean": 0, "frequency": 6}),
    "switched-sine": Formula("sin(2*pi*(x - 1/3)) * (1 - 2*(floor(8*x) % 2))"),
    "zigzag": Formula("abs(x - 0.25) - abs(x - 0.5) + abs(x - 0.75)"),
    "cusp": Formula("sqrt(abs(x - 0.5))"),
    "pole": Formula("1/(1 - x)"),
    # Guseynov and Liu, Table I, which leaves the parameters open.
    "exponential": Formula("exp(rate*x)", {"rate": 1}, _CENTRED),
    "cosine": Formula("cos(rate*x)", {"rate": 1}, _CENTRED),
    "sine": Formula("sin(rate*x)", {"rate": 1}, _CENTRED),
    "sigmoid": Formula("expit(2*x)", domain=(-1.5707963267948966, 1.5707963267948966)),
    "bessel": Formula("jv(order, rate*x)", {"order": 0, "rate": 1}, _CENTRED),
    "reciprocal": Formula("where(abs(x) >= gap, 1/x, 0)", {"gap": 0.25}, _CENTRED),
    "relu": Formula("where(x > 0, x, leak*x)", {"leak": 0}, _CENTRED),
}
