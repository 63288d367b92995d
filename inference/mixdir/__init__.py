"""MixDir: classes of respondent in categorical answers. See docs/survey.md."""

from inference.mixdir.model import Fit, fit, merge, split
from inference.mixdir.prediction import defining_questions, impute, predict
from inference.mixdir.settings import Settings
from inference.mixdir.simulation import simulate

__all__ = ["Fit", "Settings", "defining_questions", "fit", "impute", "merge", "predict", "simulate", "split"]
