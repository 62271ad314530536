"""The paper's double sum for the moments given high, low and close, as printed, with σ = 1.

It is the plain form that the fast one is checked, and timed, against. It holds on typical bars
only; docs/method.md says where it fails.
"""

import itertools

import numpy as np
from scipy.special import erf


def double_sum(t, high, low, close, terms=3):
    """Mean and variance as bars × times, for 0 < t < 1, summed over |j|, |k| ≤ terms."""
    h, l, c = (np.asarray(x, float)[:, None] for x in (high, low, close))
    t = np.asarray(t, float)
    delta, var_t = h - l, t * (1 - t)
    moments = np.zeros((3, len(h), len(t)))
    span = range(-terms, terms + 1)
    for j, k, i in itertools.product(span, span, range(4)):
        # The centres a and b of the two Gaussians, each with its derivatives in h and in l.
        a, a_h, a_l = (2 * j * delta, 2 * j, -2 * j)
        b, b_h, b_l = (c - 2 * k * delta, -2 * k, 2 * k)
        if i >= 2:
            a, a_h, a_l = 2 * h - a, 2 - a_h, -a_l
        if i % 2:
            b, b_h, b_l = 2 * h - b, 2 - b_h, -b_l
        sign = -1 if i in (1, 2) else 1
        mu, tau, tau_hat = (x * (1 - t) + y * t for x, y in ((a, b), (a_h, b_h), (a_l, b_l)))
        g_h, g_l = (a - b) * (a_h - b_h), (a - b) * (a_l - b_l)
        psi = sign * np.exp(-((a - b) ** 2) / 2) / np.sqrt(2 * np.pi)
        A, B = tau * tau_hat, tau * g_l + tau_hat * g_h
        gamma = -g_h * g_l + (a_h - b_h) * (a_l - b_l)

        z_h, z_l = ((x - mu) / np.sqrt(2 * var_t) for x in (h, l))
        phi_h, phi_l = (np.exp(-(z**2)) / np.sqrt(2 * np.pi * var_t) for z in (z_h, z_l))
        R = (erf(z_h) - erf(z_l)) / 2
        a_h2, a_l2 = (2 * x * A - 2 * B * var_t - gamma * var_t * (mu + x) for x in (h, l))
        e2 = 2 * B * mu - 2 * A + gamma * (mu**2 + var_t)
        moments[0] += psi * gamma * R
        moments[1] += psi * ((A - gamma * var_t) * (phi_h - phi_l) + (B + gamma * mu) * R)
        moments[2] += psi * (a_h2 * phi_h - a_l2 * phi_l + e2 * R)
    mean = moments[1] / moments[0]
    return mean, moments[2] / moments[0] - mean**2
