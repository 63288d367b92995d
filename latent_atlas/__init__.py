"""From a user's files to a picture. Only `analyse` and the `latent-atlas` command are public."""

from typing import Any

__all__ = ["analyse"]


def __getattr__(name: str) -> Any:
    # Imported on demand, so that starting the server or asking for help does not wait for pandas.
    if name == "analyse":
        from latent_atlas.api import analyse

        return analyse
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
