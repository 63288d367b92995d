"""Vote transfers: who went where, from two sets of totals by place. See docs/transfers.md."""

from inference.transfers.model import Fit, fit
from inference.transfers.settings import Settings
from inference.transfers.simulation import simulate

__all__ = ["Fit", "Settings", "fit", "simulate"]
