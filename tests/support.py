"""What tests in several folders share."""

import os
import re
from pathlib import Path

import numpy as np
import psutil
import pytest


def reference(relative):
    """A file of the public reference data; skips the test where that is not at hand."""
    folder = os.environ.get("LATENT_ATLAS_REFERENCE_DATA")
    if not folder:
        pytest.skip("needs the reference data: set LATENT_ATLAS_REFERENCE_DATA")
    return Path(folder, relative)


def snippet(page, holding, changes):
    """The one block of code on a page of the manual that holds this text, with a reader's own values put in."""
    text = (Path(__file__).parents[1] / "docs" / page).read_text()
    (code,) = (code for code in re.findall(r"```\w+\n(.*?)```", text, re.DOTALL) if holding in code)
    for example, own in changes.items():
        assert example in code, example
        code = code.replace(example, str(own))
    return code


def numeric_gradient(function, point, step=1e-6):
    nudges = step * np.eye(point.size).reshape(-1, *point.shape)
    slopes = [(function(point + nudge) - function(point - nudge)) / (2 * step) for nudge in nudges]
    return np.reshape(slopes, point.shape)


class Stop(Exception):
    pass


def stop_after(reports):
    """A progress callback that cancels at this report."""
    seen = []

    def progress(fraction, stage):
        assert 0 <= fraction <= 1
        seen.append(stage)
        if len(seen) >= reports:
            raise Stop

    return progress


def gone(processes):
    """Whether they all end. A zombie has: only whoever adopted it has yet to notice."""

    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return any(all(map(ended, psutil.wait_procs(processes, 0.2)[1])) for _ in range(150))
