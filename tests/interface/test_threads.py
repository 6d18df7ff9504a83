"""Plots from several threads."""

import threading
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl

from mvsk_pyomo.output.figures import styled


def test_threads_that_draw_at_once_leave_the_hosts_settings_alone():
    before, entered, left = dict(mpl.rcParams), threading.Event(), threading.Event()

    def second():
        with styled():
            entered.set()
            left.wait()

    with ThreadPoolExecutor(1) as pool:
        with styled():
            later = pool.submit(second)
            entered.wait(0.2)  # in vain, if the threads take turns
        left.set()
        later.result()
    assert dict(mpl.rcParams) == before
