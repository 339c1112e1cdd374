import numpy as np


def evaluate(designs):
    x, (n, heated, antenna) = designs[:, :30], designs[:, 30:].T
    return np.column_stack([n + heated, x.sum(axis=1) + antenna, n - 5])
