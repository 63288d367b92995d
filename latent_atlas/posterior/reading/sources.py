"""Brain images with their covariates, from NIfTI files or from tables."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from inference.errors import InputError
from inference.records import Array
from latent_atlas.phrases import counted, listed
from latent_atlas.tables import limits
from latent_atlas.tables.files import File, parsing
from latent_atlas.tables.filters import matching_rows
from latent_atlas.tables.prepared import Prepared
from latent_atlas.tables.roles import Reading, role
from latent_atlas.tables.table import Table, read_table

MOST_VOXELS, MOST_COVARIATES = 250_000, 40


@dataclass(frozen=True, kw_only=True)
class ImageColumns:
    columns: tuple[str, ...] | None = role("Covariates", "Numbers, or text naming each image's condition.", "columns")
    run_column: str | None = role("Run", "Every other run is held out; without it, a random half of the images.")


@dataclass(frozen=True, eq=False, kw_only=True)
class Images(Prepared):
    """Half the images are held out for scoring, or a fifth of the voxels if there are too few images."""

    images: Array  # (T, V)
    covariates: Array  # (T, C)
    conditions: tuple[str, ...]
    positions: Array  # (V, M), scaled into the unit square or cube
    fitted_trials: Array  # (T,)
    fitted_voxels: Array  # (V,)


def _is_nifti(file: File) -> bool:
    return file.name.lower().removesuffix(".gz").endswith(".nii")


def _volume(file: File) -> tuple[Array, Array]:
    """Values (X, Y, Z, T) and the voxel's size (3,)."""
    import nibabel

    content = file.unpacked().content
    with parsing(file.name, "NIfTI"):
        kind: Any = nibabel.Nifti2Image if content[4:7] == b"n+2" else nibabel.Nifti1Image
        image = kind.from_stream(io.BytesIO(content))
        limits.check(file.name, float(np.prod(image.shape, dtype=float)), limits.VOXEL_VALUES, "values")
        values = np.asarray(image.dataobj, dtype=np.float32)
        return values.reshape(*(*values.shape, 1, 1)[:3], -1), np.array([*image.header.get_zooms(), 1, 1][:3], float)


def _numbers(table: Table, columns: list[str]) -> Array:
    values = np.column_stack([table.numbers(column) for column in columns])
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(f'Row {table.frame.index[row]} of {table.name} is blank in column "{columns[column]}".')
    return values


def _read_images(file: File, mask: File | None, reading: Reading) -> tuple[Array, Array]:
    if _is_nifti(file):
        values, size = _volume(file)
        inside = np.isfinite(values).all(3) & values.any(3)
        if mask is not None:
            if not _is_nifti(mask) or (chosen := _volume(mask)[0][..., 0] > 0).shape != inside.shape:
                raise InputError(
                    f"The mask {mask.name} must be a NIfTI image of shape {inside.shape}, like {file.name}."
                )
            inside &= chosen
        return values[inside].T.astype(float), np.argwhere(inside) * size
    if mask is None or _is_nifti(mask):
        raise InputError(
            f"{file.name} is a table of images, so it needs a table of voxel positions with columns x and y."
        )
    images, voxels = read_table(file, reading), read_table(mask, reading)
    axes = [axis for axis in map(voxels.named, "xyz") if axis]
    if len(axes) < 2 or len(voxels.frame) != len(images.columns):
        raise InputError(
            f"{mask.name} needs columns x and y, and one row for each of the {len(images.columns):,} columns of "
            f"{file.name}."
        )
    return _numbers(images, images.columns), _numbers(voxels, axes)


def prepare_images(files: Mapping[str, File], reading: Reading, choice: ImageColumns) -> Images:
    conditions, reading = reading.where, replace(reading, where=None)
    images, positions = _read_images(files["table"], files.get("mask"), reading)
    trials, voxels = images.shape
    if not 10 <= voxels <= MOST_VOXELS or np.count_nonzero(np.ptp(positions, axis=0)) < 2:
        raise InputError(
            f"Source analysis needs a slice or volume of 10 to {MOST_VOXELS:,} voxels, but found {voxels:,}."
        )
    positions = positions[:, np.ptp(positions, axis=0) > 0]
    positions = (positions - positions.min(0)) / np.ptp(positions, axis=0).max()

    table = (
        read_table(files["covariates"], reading)
        if "covariates" in files
        else Table("", pd.DataFrame({"Activity": ["1"] * trials}))
    )
    if len(table.frame) != trials:
        raise InputError(
            f"{table.name} has {counted(len(table.frame), 'row')}, but there are {counted(trials, 'image')}."
        )
    if conditions:
        kept = matching_rows(table, conditions)
        table, images, trials = table.rows(kept), images[kept], int(kept.sum())
    run = table.find(choice.run_column, "run_column") if choice.run_column else table.named("run", "chunks", "session")
    spare = [column for column in table.columns if column != run]
    used = table.find_all(choice.columns, "columns") or [c for c in spare if table.numeric_share(c) == 1] or spare
    if not used:
        raise InputError(f"{table.name} has no covariates, only {listed(table.columns)}.")
    parts = [
        pd.DataFrame(_numbers(table, [c]), columns=[c])
        if table.numeric_share(c) == 1
        else pd.get_dummies(table.answers(c).to_numpy())
        for c in used
    ]
    design, notes = pd.concat(parts, axis=1), list(table.notes)
    limits.check(table.name, design.shape[1], MOST_COVARIATES, "covariates")

    runs = pd.factorize(table.frame[run])[0] if run else np.zeros(trials, dtype=int)
    if trials > 3 and np.median(np.abs(images.mean(0))) > 5 * np.median(images.std(0)):
        grouped = pd.DataFrame(images).groupby(runs)
        images = ((images - grouped.transform("mean")) / grouped.transform("std")).fillna(0.0).to_numpy()
        notes.append("The images look like raw signal, so each voxel was standardised within each run.")
    rng = np.random.default_rng(0)
    return Images(
        table=table,
        roles={c: "Run" if c == run else "Covariate" if c in used else "Not used" for c in table.columns},
        resolved={"columns": tuple(used), "run_column": run},
        notes=tuple(notes),
        doubts=table.doubts,
        sentence=f"{counted(trials, 'image')} of {voxels:,} voxels, with {counted(design.shape[1], 'covariate')}.",
        images=images,
        covariates=design.to_numpy(float),
        conditions=tuple(map(str, design.columns)),
        positions=positions,
        fitted_trials=((runs if runs.any() else rng.permutation(trials)) % 2 == 0) | (trials <= 3),
        fitted_voxels=(rng.permutation(voxels) % 5 > 0) | (trials > 3),
    )
