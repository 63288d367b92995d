"""Posterior draws in ArviZ's format: a netCDF file with a `posterior` group."""

import io
from collections.abc import Mapping, Sequence

import numpy as np

from inference.records import Array


def arviz_file(variables: Mapping[str, tuple[Array, tuple[str, ...]]], labels: Mapping[str, Sequence[str]]) -> bytes:
    """Each variable is its draws (chains, draws, ...) with the names of the further axes."""
    import h5netcdf
    import h5py

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        posterior = file.create_group("posterior")
        posterior.attrs["inference_library"] = "latent-atlas"
        sizes = {
            axis: size
            for values, axes in variables.values()
            for axis, size in zip(("chain", "draw", *axes), values.shape, strict=True)
        }
        posterior.dimensions = sizes
        for axis, size in sizes.items():
            if axis in labels:
                posterior.create_variable(axis, (axis,), h5py.string_dtype())[:] = np.array(labels[axis], dtype=object)
            else:
                posterior.create_variable(axis, (axis,), data=np.arange(size))
        for name, (values, axes) in variables.items():
            posterior.create_variable(name, ("chain", "draw", *axes), data=values)
    return buffer.getvalue()
