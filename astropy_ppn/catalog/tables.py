"""One view of the tables of astropy, pandas, Dask, polars, NumPy and FITS."""

import math
import re
import sys
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, Row, Table
from astropy.time import Time
from astropy.utils.masked import get_data_and_mask

from ..core.numerics.vectors import Mask
from ..pipeline.masks import masked
from .units import as_unit, known_unit

__all__ = [
    "Header",
    "as_table",
    "cells",
    "copied_column",
    "headers",
    "is_lazy",
    "is_table",
    "metadata",
    "with_columns",
]


class Header(NamedTuple):
    """What a table says about one of its columns.

    Attributes
    ----------
    name
        The name by which the table gives the column.
    plain
        The name without what a spreadsheet adds: case, spaces and a byte-order mark.
    key
        The same without a unit in brackets, and with underscores for punctuation.
    unit
        The unit as the table has it, which may be blank or unknown to astropy.
    kind
        One of ``"number"``, ``"text"``, ``"time"`` and ``"other"``.
    ucd
        The Unified Content Descriptor of a VOTable, in lower case.
    description, meta
        The column's own, if it has them.
    """

    name: Any
    plain: str
    key: str
    unit: Any
    kind: str
    ucd: str
    description: str
    meta: Mapping[str, Any]

    @property
    def own_unit(self) -> u.UnitBase | None:
        """The unit that the column carries, or `None` if it is blank or unknown."""
        return known_unit(self.unit)

    def converts(self, unit: u.UnitBase) -> bool:
        """Whether the column carries a unit of the same kind as ``unit``."""
        return (own := self.own_unit) is not None and own.is_equivalent(unit)


_KINDS = dict.fromkeys("fiu", "number") | dict.fromkeys("OSTU", "text") | {"M": "time"}
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]\s*")
_AXES = re.compile(
    r"(?i)[\s,;]*\b([BJ]?[12]\d{3}(?:\.\d*)?|ICRS|FK[45])\b[\s,;]*"
    r"(?=[^()\[\]]*[)\]])"  # Only within brackets.
)


def _is_instance(value: Any, module: str, name: str) -> bool:
    """`isinstance` for an optional package, which is loaded if it made the value."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_lazy(table: Any) -> bool:
    """Whether this is a Dask DataFrame."""
    return _is_instance(table, "dask.dataframe", "DataFrame")


def _is_pandas(table: Any) -> bool:
    return _is_instance(table, "pandas", "DataFrame")


def _is_polars(table: Any) -> bool:
    return _is_instance(table, "polars", "DataFrame")


def _is_fits(table: Any) -> bool:
    return _is_instance(table, "astropy.io.fits", "FITS_rec")


def is_table(value: Any) -> bool:
    """Whether this module can read the object."""
    if isinstance(value, np.ndarray):
        return bool(value.dtype.names) and value.ndim == 1
    kinds = (_is_pandas, _is_polars, is_lazy)
    return isinstance(value, Table) or any(test(value) for test in kinds)


def as_table(value: Any) -> Any:
    """One row of a table as a table of that row. Anything else comes back as it is."""
    if isinstance(value, Row):
        return value.table[[value.index]]
    if _is_instance(value, "astropy.io.fits", "FITS_record"):
        return value.array[value.row : value.row + 1]
    if _is_instance(value, "pandas", "Series"):
        return value.to_frame().T.infer_objects()
    return np.array([value]) if isinstance(value, np.void) else value


def headers(table: Any) -> list[Header]:
    """The header of each column, without reading any rows."""
    if isinstance(table, Table):
        return [_table_header(*item) for item in table.columns.items()]
    if _is_polars(table):
        return [
            _header(name, _from_polars(kind)) for name, kind in table.schema.items()
        ]
    if _is_fits(table):
        return [_header(c.name, table.dtype[c.name], c.unit) for c in table.columns]
    if isinstance(table, np.ndarray):
        return [_header(name, table.dtype[name]) for name in table.dtype.names or ()]
    return [_header(name, dtype) for name, dtype in table.dtypes.items()]


def _from_polars(dtype: Any) -> np.dtype | None:
    """A NumPy type of the same kind. Polars itself cannot convert all of its types."""
    if dtype.is_integer() or dtype.is_float():
        return np.dtype(float)
    name = dtype.base_type().__name__
    if name in ("Date", "Datetime"):
        return np.dtype("datetime64")
    texts = ("String", "Categorical", "Enum", "Binary", "Decimal", "Object", "Null")
    return np.dtype(object) if name in texts else None


def _table_header(name: str, column: Any) -> Header:
    if isinstance(column, Time):
        return _header(name, np.dtype("datetime64"))
    info = column if isinstance(column, Column) else column.info
    unit = getattr(column, "unit", None)
    dtype = getattr(column, "dtype", None)
    return _header(name, dtype, unit, info.description, info.meta)


def _header(
    name: Any, dtype: Any, unit: Any = None, description: Any = None, meta: Any = None
) -> Header:
    plain, key, named = _spellings(str(name))
    unit = unit or named
    kind = _KINDS.get(getattr(dtype, "kind", ""), "other")
    meta = meta or {}
    ucd = str(meta.get("ucd") or "").lower().replace(" ", "")
    return Header(name, plain, key, unit, kind, ucd, str(description or ""), meta)


@lru_cache(maxsize=4096)
def _spellings(name: str) -> tuple[str, str, u.UnitBase | None]:
    """The plain form of a name, its key, and the unit in its brackets."""
    text, unit = name.lstrip("\ufeff").strip(), None
    plain = "_".join(text.lower().split())
    # "RA (J2000, deg)" has a unit, and gets the same key as "RA J2000".
    axes = [word.removesuffix(".0") for word in _AXES.findall(text)]
    text = re.sub(r"\(\)|\[\]", "", _AXES.sub("", text))
    match = _BRACKETED.fullmatch(text)
    if match and not match[2][0].isdigit():
        named = as_unit(match[2])
        if not isinstance(named, u.UnrecognizedUnit):  # As in "PM (RA)".
            text, unit = match[1], named
    key = re.sub(r"[^\w-]+", "_", " ".join([text, *axes]).lower())
    return plain, key.rstrip("_"), unit


def metadata(table: Any) -> dict[str, Any]:
    """An astropy table's metadata, by keys in lower case, since FITS changes that."""
    meta = table.meta if isinstance(table, Table) else {}
    return {str(key).lower(): value for key, value in meta.items()}


def cells(table: Any, name: Any) -> tuple[Any, Mask | None]:
    """A column as a plain array or a Time, and its mask if it has one."""
    column = table[name]
    if isinstance(column, Time):
        return column, None
    if _is_pandas(table):
        return _pandas_cells(column)
    if _is_polars(table):
        mask = column.is_null().to_numpy() if column.null_count() else None
        column = column.cast(float) if column.dtype.is_integer() else column
        return column.to_numpy(), mask
    values, mask = get_data_and_mask(column)
    values = np.asarray(values)
    if _is_fits(table) and isinstance(null := table.columns[name].null, int):
        mask = np.asarray(table).view(np.ndarray)[name] == null  # Before any scaling.
    return values, None if mask is None else np.broadcast_to(mask, values.shape)


def _pandas_cells(column: Any) -> tuple[Any, Mask | None]:
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan), None
    missing = column.isna().to_numpy()
    if column.dtype.kind == "M":
        if getattr(getattr(column.dtype, "pyarrow_dtype", column.dtype), "tz", None):
            column = column.dt.tz_convert("UTC").dt.tz_localize(None)
        if not isinstance(column.dtype, np.dtype):
            column = column.astype("timestamp[us][pyarrow]").astype("datetime64[us]")
    return column.to_numpy(), missing if missing.any() else None


def copied_column(table: Any, name: Any, rows: Any) -> Any:
    """Some cells for a QTable, with their types, their digits and their mask."""
    if isinstance(table, Table):
        column = table[name][rows]
        # A QTable would turn 64-bit identifiers with a unit into floats.
        if (
            isinstance(column, Column)
            and column.unit is not None
            and column.dtype.kind != "f"
        ):
            if column.dtype.kind in "iu" and known_unit(column.unit):
                mask = getattr(column, "mask", None)
                return masked(u.Quantity(column.data, column.unit, column.dtype), mask)
            column.unit = None
        return column
    if _is_pandas(table):
        cell_series = table[name].iloc[rows]
        missing, present = cell_series.isna().to_numpy(), cell_series.dropna()
        values = present.to_numpy()
        if isinstance(present.dtype, np.dtype) and present.dtype.kind == "f":
            return Column(cell_series.to_numpy())  # NaN is a value of its own here.
    elif _is_polars(table):
        cell_series = table[name].gather(rows)
        missing, values = cell_series.is_null().to_numpy(), cell_series.drop_nulls()
        values = values.to_numpy()
    else:
        values, mask = cells(table, name)
        missing = np.zeros(len(rows), bool) if mask is None else mask[rows]
        values = values[rows][~missing]
    if values.dtype.kind == "O" and all(isinstance(cell, str) for cell in values):
        values = values.astype(str)
    filled = np.zeros((len(rows), *values.shape[1:]), values.dtype)
    filled[~missing] = values
    return MaskedColumn(filled, mask=missing) if missing.any() else Column(filled)


def with_columns(
    table: Any, added: Mapping[str, Any], mask: Mask | None, record: Mapping[str, Any]
) -> Any:
    """A copy of a table with more columns, and with ``record`` in its metadata.

    Columns of floats are in degrees.
    """
    if _is_pandas(table):
        pandas = sys.modules["pandas"]
        new = pandas.DataFrame(added, index=table.index, copy=False)
        new.columns.name = table.columns.name if table.columns.nlevels == 1 else None
        # Unlike assign, concat does not warn that a wide table is fragmented.
        result = pandas.concat([table, new], axis=1)
        result.attrs = {**table.attrs, **record}
        return result
    if _is_polars(table):
        series = sys.modules["polars"].Series
        return table.with_columns(
            series(name, data, nan_to_null=True) for name, data in added.items()
        )
    units = {name: "deg" if a.dtype.kind == "f" else None for name, a in added.items()}
    if _is_fits(table):
        return _with_fits_columns(table, added, units)

    result = table.copy() if isinstance(table, Table) else Table(table, copy=False)
    for name, data in added.items():
        if mask is None:
            column = Column(data, unit=units[name], copy=False)
        else:
            own_mask = np.broadcast_to(mask, data.shape).copy()
            column = MaskedColumn(data, mask=own_mask, unit=units[name], copy=False)
        result.add_column(column, name=name, copy=False)
    if isinstance(table, Table):
        result.meta.update(record)
        return result
    array = result.as_array()
    if isinstance(table, np.ma.MaskedArray):
        return array
    array = np.asarray(array)
    return array.view(np.recarray) if isinstance(table, np.recarray) else array


def _with_fits_columns(
    table: Any, added: Mapping[str, Any], units: Mapping[str, Any]
) -> Any:
    fits = sys.modules["astropy.io.fits"]
    columns = []
    for own in table.columns:
        values, mask = cells(table, own.name)
        form = {"format": own.format, "null": own.null, "bzero": own.bzero}
        # Astropy cannot build a scaled column from its values, so they stay unscaled.
        if values.dtype.kind == "f" and (own.bscale or own.bzero):
            form = {"format": f"{math.prod(values.shape[1:])}D"}
            values = values if mask is None else np.where(mask, np.nan, values)
        columns.append(
            fits.Column(own.name, unit=own.unit, dim=own.dim, array=values, **form)
        )
    columns += [
        fits.Column(name, "D" if unit else "L", unit, array=added[name])
        for name, unit in units.items()
    ]
    return fits.FITS_rec.from_columns(columns)
