"""Reading the chosen columns as stars, in Gaia's units and conventions."""

import json
import re
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np

from ..core.numerics.constants import AU, C
from ..core.numerics.vectors import Array, Mask
from ..exceptions import UnusedInputWarning, warn
from ..pipeline.masks import union
from ..pipeline.moving_sources import CatalogStars
from .epochs import Epochs
from .layouts import (
    BRIGHT_STAR_NUMBERS,
    FIELDS,
    FRAME_KEYS,
    NAMED_UNITS,
    OTHER_FRAME,
    POSITIONS,
    SPLIT,
    other_frame,
)
from .tables import Header, cells
from .values import read_distinct, read_numbers, read_sexagesimal, read_text

__all__ = ["Reader", "Reading"]

_PARSEC = u.pc.to(u.m)
_NEAREST_STAR = 0.05  # Parsecs, or 10,000 au.
_MAS = u.mas.to(u.rad)
_FILLERS = (
    -999.0,
    -999.9,
    -999.99,
    -9999.0,
    -9999.9,
    -9999.99,
    -99999.0,
    999999.0,
    1e20,
)
_WITHOUT_COSINE = re.compile(r"(?i)\b(not|without|no)\b[\w\s]{0,25}\bcos")


@dataclass(frozen=True)
class Reading:
    """The stars of a table, and how they were read.

    Attributes
    ----------
    stars
        Columns by field, in Gaia's units.
    mask
        Where a position is masked, or `None` if the positions have no mask.
    columns, units
        The name and the unit of the column for each field.
    nearby
        Whether a distance lies within the solar system. Then no row has a motion.
    """

    stars: dict[str, Array]
    mask: Mask | None
    columns: dict[str, str]
    units: dict[str, str]
    nearby: bool

    def sources(self, shape: tuple[int, ...] = (-1,)) -> CatalogStars:
        """The stars, ready to be moved to each time of observation."""
        columns = {field: values.reshape(shape) for field, values in self.stars.items()}
        if self.nearby:  # Only stars are moved by their velocities.
            columns.pop("radial_velocity", None)
        return CatalogStars(
            columns, None if self.mask is None else self.mask.reshape(shape)
        )

    def record(self) -> dict[str, Any]:
        """The metadata for a result, flat and with short keys so that FITS takes it."""
        record: dict[str, Any] = {
            "PPNCOLS": json.dumps(self.columns),
            "PPNUNITS": json.dumps(self.units),
        }
        if len(epochs := self.stars.get("ref_epoch", ())):
            first, last = np.fmin.reduce(epochs), np.fmax.reduce(epochs)
            record["PPNEPOCH"] = float(first) if first == last else "by row"
        return record


@dataclass(frozen=True)
class Reader:
    """Reads a table, or any part of it, from columns that were chosen beforehand.

    Attributes
    ----------
    found
        The column of each field other than the epoch.
    units
        The unit of each, or `None` if neither the table nor the caller gives one.
    epochs
        Where the epochs come from, if the stars need them.
    others
        The rest of the table's columns, by key.
    """

    found: dict[str, Header]
    units: dict[str, u.UnitBase | None]
    epochs: Epochs | None
    others: dict[str, Header]

    def __call__(self, table: Any) -> Reading:
        """Read the stars, and refuse values that no catalogue can mean."""
        self._check_frame(table)
        raw, masks, units = {}, {}, {}
        for field, header in self.found.items():
            raw[field], masks[field], units[field] = self._read(table, field, header)
        self._refuse_fillers(raw)
        for field in raw:
            if units[field] is None:
                units[field] = self._implied_unit(table, field, raw, units)

        stars: dict[str, Array] = {}
        for field, values in raw.items():
            stars[field] = self._converted(field, values, units[field], stars)
        self._check_positions(stars)
        nearby = "distance" in stars and self._is_nearby(stars)
        if "distance" in stars:
            stars["parallax"] = self._parallax(stars.pop("distance"))
        if "radial_velocity" in stars:
            stars["radial_velocity"] = self._speeds(table, stars["radial_velocity"])
        self._check_ecliptic_motion(table, stars)

        columns = {field: header.name for field, header in self.found.items()}
        if self.epochs is not None:
            motions = [stars[field] for field in stars.keys() & {"pmra", "pmdec"}]
            stars["ref_epoch"] = self.epochs.read(table, motions)
            for header, unit in self.epochs.columns[:1]:
                columns["ref_epoch"], units["ref_epoch"] = header.name, unit
        return Reading(
            stars,
            union(masks["ra"], masks["dec"]),
            {field: str(name) for field, name in columns.items()},
            {field: str(unit) for field, unit in units.items()},
            nearby,
        )

    def _check_frame(self, table: Any) -> None:
        """Refuse positions that a column such as ``equinox`` puts on other axes."""
        keys = self.others.keys() & FRAME_KEYS
        stated = {key: read_distinct(table, self.others[key]) for key in keys}
        if other := other_frame(self.found["ra"], stated):
            raise ValueError(
                f"The column {self.others[other[0]].name!r} holds {other[1]!r}, "
                f"{OTHER_FRAME} remove that column."
            )

    def _read(self, table: Any, field: str, header: Header) -> tuple[Array, Any, Any]:
        """A column's numbers and mask, and its unit if that is known by now."""
        unit = self.units[field]
        if field not in ("ra", "dec"):
            return *read_numbers(table, header.name), unit
        if SPLIT.get(header.key, ("",))[0] in self.others:
            return *self._joined(table, header), unit
        if header.kind != "text":
            return *read_numbers(table, header.name), unit

        values, mask, notations = read_sexagesimal(table, header.name)
        marks = {"h": u.hourangle, "d": u.deg}
        if notations <= {"."}:
            return values, mask, unit
        if field == "dec":
            if "h" in notations:
                raise ValueError(f"The declinations in {header.name!r} are in hours.")
            return values, mask, u.deg
        # An unmarked sexagesimal right ascension is in hours by custom.
        meant = {
            marks.get(n, unit or (u.hourangle if n == ":" else u.deg))
            for n in notations
        }
        if len(meant) > 1:
            raise ValueError(
                f"The column {header.name!r} mixes notations, so some of its right "
                "ascensions may be in hours and others in degrees. Write them alike."
            )
        return values, mask, meant.pop()

    def _joined(self, table: Any, header: Header) -> tuple[Array, Mask | None]:
        """An angle whose sign, minutes and seconds have columns of their own."""
        degrees, mask = read_numbers(table, header.name)
        size, negative = np.abs(degrees), np.signbit(degrees)
        for key, divisor in zip(SPLIT[header.key], (60, 3600, None), strict=False):
            if key not in self.others:
                if divisor is None and len(table):
                    raise ValueError(
                        f"The column {header.name!r} lacks its sign, 'DE-'."
                    )
            elif divisor is None:
                signs = read_text(*cells(table, self.others[key].name))[0]
                negative |= signs == "-"
            else:
                part = read_numbers(table, self.others[key].name)[0]
                size = size + np.nan_to_num(part) / divisor
        return np.where(negative, -size, size), mask

    def _implied_unit(
        self, table: Any, field: str, raw: dict[str, Array], units: dict[str, Any]
    ) -> u.UnitBase:
        """The unit of a column that has none, unless the table leaves it in doubt."""
        header, values = self.found[field], raw[field]
        if header.key in ("rarad", "derad", "decrad"):
            if field == "dec" and self.found["ra"].key == "rarad":
                return units["ra"]
            return self._radians_or_degrees(table, field, values)
        if header.key in NAMED_UNITS:
            return NAMED_UNITS[header.key]
        if field == "ra" and (other_ra := self._shows_hours(table, values)):
            raise ValueError(
                f"The column {header.name!r} has no unit, and {other_ra.name!r} shows "
                "that it is in hours. Pass units={'ra': 'hourangle'}."
            )
        # No star moves by more than 10.4 arcsec/yr, and few bright ones by so few mas.
        bright = self.others.keys() & BRIGHT_STAR_NUMBERS
        if bright and self.found["ra"].key.endswith("raj2000"):
            sizes = [np.abs(raw[f]) for f in raw.keys() & {"pmra", "pmdec"}]
            slow = 0 < np.fmax.reduce(sizes, axis=None, initial=0) < 11
            if slow and field in ("pmra", "pmdec", "parallax"):
                raise self._no_units_row()
        return FIELDS[field].unit

    def _no_units_row(self) -> ValueError:
        fields = [f for f in ("pmra", "pmdec", "parallax") if f in self.found]
        advice = "Take them from the units row of its file, and pass them as units=."
        if "hr" in self.others:
            units = {f: "arcsec" if f == "parallax" else "arcsec/yr" for f in fields}
            advice = f"For the Bright Star Catalogue, pass units={units}."
        return ValueError(
            f"The columns {[self.found[f].name for f in fields]} lack units, and the "
            f"motions are too small to be those of bright stars in mas/yr. {advice}"
        )

    def _shows_hours(self, table: Any, ra: Array) -> Header | None:
        """Another right ascension in the table that is 15 times this one."""
        for key in self.others.keys() & {pair[0] for pair in POSITIONS}:
            header = self.others[key]
            if header.kind == "number" and not np.any(ra > 24):
                other = read_numbers(table, header.name)[0]
                for degrees in (other, np.degrees(other)):
                    if _agree(15 * ra, degrees) and not _agree(ra, degrees):
                        return header
        return None

    def _radians_or_degrees(self, table: Any, field: str, values: Array) -> u.UnitBase:
        """The unit of Hipparcos-2's "RArad", which VizieR serves in degrees."""
        if np.any(np.abs(values) > (6.2832 if field == "ra" else 1.5708)):
            return u.deg
        if not np.isfinite(values).any() or self.found["dec"].key == "decrad":
            return u.rad
        if field == "ra" and "ra" in self.others and self.others["ra"].kind == "number":
            other = read_numbers(table, self.others["ra"].name)[0]
            if any(_agree(np.degrees(values), other * unit) for unit in (1, 15)):
                return u.rad
        if (
            field == "ra"
            and "hip" in self.others
            and self.others["hip"].kind == "number"
        ):
            # The numbers rise with right ascension, and 3000 is beyond 2 pi degrees.
            number = read_numbers(table, self.others["hip"].name)[0]
            if np.any((number > 3000) & (number < 118000) & np.isfinite(values)):
                return u.rad
        raise ValueError(
            f"The column {self.found[field].name!r} has no unit, and is in radians in "
            "some copies of its catalogue and in degrees in others. Pass "
            f"units={{{field!r}: 'rad'}} or 'deg'."
        )

    def _converted(
        self, field: str, values: Array, unit: u.UnitBase, stars: dict[str, Array]
    ) -> Array:
        header = self.found[field]
        if field == "pmra":
            # Older catalogues give the rate of right ascension in seconds of time.
            in_time = bool(unit.bases) and all(b.is_equivalent(u.s) for b in unit.bases)
            in_time &= unit.is_equivalent(u.one)
            if in_time:
                unit = unit * u.Unit(15 * u.arcsec / u.s)
            lacks = bool(_WITHOUT_COSINE.search(header.description))
            if lacks or (in_time and "cos" not in header.description.lower()):
                values = values * np.cos(np.radians(stars["dec"]))
        scale = _scale(header.name, field, unit)
        return values if scale == 1 else values * scale

    def _check_positions(self, stars: dict[str, Array]) -> None:
        for field, limit in (("ra", 720), ("dec", 90 + 1e-5)):
            header, advice = self.found[field], "Check its unit."
            if field == "ra" and header.kind == "text" and self.units["ra"] is None:
                limit, advice = 360, "If it is in degrees, pass units={'ra': 'deg'}."
            for row in _beyond(stars[field], limit)[:1]:
                raise ValueError(
                    f"The column {header.name!r} holds {stars[field][row]} deg "
                    f"in row {row}, which is no valid {field}. {advice}"
                )

    def _refuse_fillers(self, raw: dict[str, Array]) -> None:
        """Refuse a number such as -9999 that stands for a missing value."""
        for field in ("pmra", "parallax", "radial_velocity"):
            values = raw.get(field, np.zeros(0))
            rows = _beyond(values, 998)
            rows = rows[np.isin(values[rows].astype("f4"), np.array(_FILLERS, "f4"))]
            if field == "pmra" and "pmdec" in raw:
                rows = rows[values[rows] == raw["pmdec"][rows]]
            if field == "radial_velocity":  # It has no effect without a distance.
                distance = raw.get("parallax", raw.get("distance"))
                rows = (
                    rows[:0] if distance is None else rows[np.abs(distance[rows]) > 0]
                )
            for row in rows[:1]:
                raise ValueError(
                    f"The column {self.found[field].name!r} holds {values[row]:g} in "
                    f"row {row}, which looks like a mark for a missing value. Mask "
                    "such values, or replace them with NaN."
                )

    def _is_nearby(self, stars: dict[str, Array]) -> bool:
        distance = stars["distance"]
        nearby = bool(np.any((distance > 0) & (distance < _NEAREST_STAR)))
        if nearby and stars.keys() & {"pmra", "pmdec"}:
            raise ValueError(
                f"The column {self.found['distance'].name!r} puts a source in the "
                "solar system, where a proper motion does not describe its path. Check "
                "the unit, or use get_body with the source's trajectory."
            )
        return nearby

    def _parallax(self, distance: Array) -> Array:
        for row in np.flatnonzero(distance < 0)[:1]:
            raise ValueError(
                f"The column {self.found['distance'].name!r} holds a negative distance "
                f"in row {row}. Mask it, or replace it with NaN."
            )
        return AU / (_PARSEC * _MAS) / np.where(distance > 0, distance, np.nan)

    def _speeds(self, table: Any, values: Array) -> Array:
        """Radial velocities, from a column in which SIMBAD may have put redshifts.

        Its old interface, with names in capitals, gives the value as it was stored.
        """
        if self.found["radial_velocity"].name != "RVZ_RADVEL":
            return values
        if "rvz_type" not in self.others:
            return values
        kinds = read_text(*cells(table, self.others["rvz_type"].name))[0]
        # Anything at a greater redshift is too far away for its velocity to matter.
        redshift = (kinds == "z") & (np.abs(values) < 0.01)
        return np.where(redshift, values * C / 1000, values)

    def _check_ecliptic_motion(self, table: Any, stars: dict[str, Array]) -> None:
        """Warn of pulsars whose motion is given only in ecliptic coordinates."""
        if "pmra" not in stars or "pmelong" not in self.others:
            return
        name = self.others["pmelong"].name
        lost = np.isnan(stars["pmra"]) & (np.abs(read_numbers(table, name)[0]) > 0)
        if lost.any():
            warn(
                f"{lost.sum()} of the rows have a proper motion in {name!r} but none "
                f"in {self.found['pmra'].name!r}, so it was not applied. Convert it to "
                "ICRS, or remove that column to leave it out.",
                UnusedInputWarning,
            )


def _scale(name: Any, field: str, unit: u.UnitBase) -> float:
    """The factor that takes a column from ``unit`` to the unit of its field."""
    try:
        return unit.to(FIELDS[field].unit)
    except ValueError:
        raise u.UnitConversionError(
            f"The column {name!r} is in '{unit}', which does not convert to "
            f"'{FIELDS[field].unit}' as {field} must."
        ) from None


def _beyond(values: Array, limit: float) -> Any:
    """The rows whose size is over a limit. This is quick when there are none."""
    least, most = (pick.reduce(values, initial=0) for pick in (np.fmin, np.fmax))
    return np.flatnonzero(np.abs(values) > limit if max(-least, most) > limit else [])


def _agree(first: Array, second: Array) -> bool:
    """Whether two columns of degrees give the same right ascension in most rows."""
    apart = np.abs(first - second)
    apart = apart[np.isfinite(apart)]
    return bool(len(apart)) and bool(np.median(apart) < 0.05)
