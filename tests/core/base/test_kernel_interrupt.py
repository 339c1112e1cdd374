import signal
import threading

import numpy as np
import pytest

from sensorfront.api import kernel


@kernel
def two_arrays(steps):
    value = 0.0
    for _ in range(steps):
        value = np.cos(value)
    return np.full(1, value), np.full(1, value)


def test_ctrl_c_inside_a_kernel_is_a_keyboard_interrupt():
    def work():
        press.start()
        while True:
            two_arrays(1_000_000)

    two_arrays(1)
    press = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        work()
    press.join()
