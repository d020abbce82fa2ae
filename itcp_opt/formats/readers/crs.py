"""A map's coordinate system, as pyproj knows it. Nothing is fetched: no datum is changed."""

import math
from collections.abc import Callable, Sequence

import pyproj

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.formats.readers.listing import GEOMETRY, Shapes, Vertex, flattened
from itcp_opt.formats.readers.options import ReadOptions

_TRUE_TO_SCALE = 0.005  # a grid that is further off at the sites is turned into degrees


def convert(crs: object, shapes: Sequence[Shapes], options: ReadOptions) -> tuple[str, ...]:
    """Turn the shapes into degrees or metres on the ground, and return the roles of their axes."""
    parts = flattened(crs) if isinstance(crs, dict) else {}
    code = parts.get("properties.code")
    name = str(parts.get("properties.name") or (crs if code is None else f"EPSG:{code}"))
    vertices = [v for shape in shapes for part in (shape.points, *shape.lines) for v in part]
    try:
        axes, move = _conversion(pyproj.CRS.from_user_input(name), vertices)
    except pyproj.exceptions.ProjError:
        if options.columns.keys() & {"x", "lat"}:
            return ()
        raise InputError(
            f"its coordinate system {quoted(name)} is not a known one for maps. Export it as "
            "EPSG:4326; or, if its unit is a metre on the ground, pass "
            f"--columns x={GEOMETRY[0]},y={GEOMETRY[1]}."
        ) from None
    if "x" in options.columns and axes[0] == "lon":
        return ()
    for shape in shapes:
        shape.points = [move(*vertex) for vertex in shape.points]
        shape.lines = [[move(*vertex) for vertex in line] for line in shape.lines]
    return axes


def _conversion(
    system: pyproj.CRS, vertices: Sequence[Vertex]
) -> tuple[tuple[str, str], Callable[[float, float], Vertex]]:
    if not (system.is_geographic or system.is_projected or system.is_engineering):
        raise pyproj.exceptions.CRSError("not for maps")
    unit = system.axis_info[0].unit_conversion_factor  # in metres, or in radians
    if system.is_geographic:
        unit = round(math.degrees(unit), 12)
    elif system.is_projected and vertices:
        projection = pyproj.Proj(system.to_2d(), preserve_units=True)
        eastings, northings = zip(*vertices, strict=True)
        lon, lat = projection(eastings, northings, inverse=True)
        if all(map(math.isfinite, (*lon, *lat))):
            factors = projection.get_factors(lon, lat)
            scales = (*factors.tissot_semimajor, *factors.tissot_semiminor)  # type: ignore[misc]
            if any(abs(scale - 1) > _TRUE_TO_SCALE for scale in scales):
                return ("lon", "lat"), lambda x, y: projection(x, y, inverse=True)
    axes = ("lon", "lat") if system.is_geographic else ("x", "y")
    return axes, lambda x, y: (x, y) if unit == 1 else (x * unit, y * unit)
