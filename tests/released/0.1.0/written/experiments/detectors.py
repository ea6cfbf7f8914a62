import functools

import numpy as np


def least_squares(y, h, noise_power, points):
    return np.linalg.lstsq(h, y, rcond=None)[0]


def regularised(y, h, noise_power, points, weight=1.0):
    inverse = np.linalg.inv(h.conj().T @ h + weight * noise_power * np.eye(h.shape[1]))
    return inverse @ h.conj().T @ y, noise_power * np.diag(inverse).real


FUNCTIONS = {
    "own_function": {
        "function": least_squares,
        "partial": functools.partial(regularised, weight=0.5),
    }
}
