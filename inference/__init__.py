"""The models behind Latent Atlas, usable without the dashboard.

Each model is a subpackage with a `Settings` record, `simulate` and a seeded `fit`.
Only the names in an `__all__` are public.
"""

from inference.errors import InputError

__all__ = ["InputError"]
