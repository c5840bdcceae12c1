"""Fractionally integrated noise, whose slowest swings are larger than an autoregression allows.

It is fitted and drawn through its cosine transform, whose terms are nearly independent. That of
frequency pi k / n has the variance (2 sin(pi k / 2n))^(-2d).
"""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._gap import Diagram
from bbcm.monotonicity._regression._curves import Design
from bbcm.monotonicity._regression._series._autoregression import fit
from bbcm.monotonicity._regression._series._levinson import innovations_of
from bbcm.monotonicity._resampling import NullModel

_MEMORIES = np.linspace(0, 1, 21)  # d, from white noise to a random walk
# How far a rival's AIC may be above the autoregression's. Beyond d = 1/2 it is not stationary.
_MARGIN_IF_STATIONARY, _MARGIN_IF_NOT = 4, 2


class FractionalNoise(NullModel):
    """A null model with long memory d.

    Each draw takes its d by the likelihood, since a short series leaves that uncertain.
    """

    def __init__(self, design: Design, deviances: Floats) -> None:
        n, likelihoods = design.n, np.exp((deviances.min() - deviances) / 2)
        self._design, self.size, self._chances = design, 8 * n, likelihoods / likelihoods.sum()
        self._log_sines = np.log(_sines(n))
        # The phase centres each cosine, as the discrete cosine transform does.
        self._phases = np.exp(0.5j * np.pi * np.arange(1, n) / n)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        memories = rng.choice(_MEMORIES, (count, 1), p=self._chances)
        return memories, rng.standard_normal((count, self._design.n - 1))

    def diagram(self, noise: tuple[Floats, Floats]) -> Diagram:
        n, (memories, sizes) = self._design.n, noise
        sizes *= np.exp(-memories * self._log_sines)
        terms = np.zeros((len(sizes), n + 1), complex)
        terms[:, 1:n] = sizes * self._phases
        return fit(self._design, np.ascontiguousarray(np.fft.irfft(terms)[:, :n])).diagram


def rival_of(design: Design, residuals: Floats, partials: Floats) -> FractionalNoise | None:
    """The fit to the residuals, if at its best it is about as good as the autoregression with these
    partial autocorrelations."""
    n, order = design.n, partials.size
    power = cosine_power(residuals)
    sines = _sines(n)[1:]
    deviances = np.array([_whittle(power, sines ** (-2 * d)) for d in _MEMORIES])
    memory = float(_MEMORIES[np.argmin(deviances)])
    # Past its start, the answer of the prediction errors to an impulse is the filter itself.
    whitening = innovations_of(np.eye(1, 2 * order + 1, order)[0], partials)
    spectrum = np.abs(np.fft.rfft(whitening, 2 * n)[2:n]) ** -2.0
    excess = deviances.min() + 2 - _whittle(power, spectrum) - 2 * np.count_nonzero(partials)
    margin = _MARGIN_IF_STATIONARY if memory <= 0.5 else _MARGIN_IF_NOT
    return FractionalNoise(design, deviances) if memory > 0 and excess < margin else None


def cosine_power(series: Floats) -> Floats:
    """The squared terms from k = 2 on. The mean and the line that were removed take the others."""
    return np.asarray(np.abs(np.fft.rfft(np.append(series, series[::-1]))[2 : series.size]) ** 2)


def _sines(n: int) -> Floats:
    return 2 * np.sin(np.pi * np.arange(1, n) / (2 * n))


def _whittle(power: Floats, spectrum: Floats) -> float:
    """Minus twice Whittle's log-likelihood, at the best scale."""
    return float(power.size * np.log(np.mean(power / spectrum)) + np.log(spectrum).sum())
