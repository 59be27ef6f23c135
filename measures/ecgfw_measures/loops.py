"""Size, flatness and sense of rotation of the QRS and T loops."""

import ecgfw
from ecgfw_measures._cells import WAVE_NAMES, Cells, declare
from ecgfw_measures._loop_shapes import VIEWS, LoopShape, loop_shapes
from ecgfw_measures._vectors import NEGLIGIBLE, Vector, angle_deg
from ecgfw_measures._waves import QRS_AND_T, Part, Wave, wave

_MAIN_LOBE_SHARE = 2 / 3
_FLAT_SHARE = 1e-6

_NUMBERS = {
    "length_mv": "Path length of the {} loop.",
    **{
        f"s{i}_mv": f"Singular value {i} of the centred {{}} loop, stated for 500 Hz."
        for i in (1, 2, 3)
    },
    **{
        f"s{i}_variance_pct": f"Share of the {{}} loop's variance along its axis {i}."
        for i in (1, 2, 3)
    },
    "roundness": "s1 / s2 of the {} loop: 1 for a circle, more for a narrow loop.",
    "residual_mv2": "Sum of squared distances from the {} loop to its plane, stated for 500 Hz.",
    "rms_distance_mv": "RMS distance from the {} loop to its plane.",
    **{
        f"normal_{axis.lower()}": f"{axis} of the unit normal of the {{}} loop's plane, with Z ≤ 0."
        for axis in ecgfw.XYZ
    },
    "area_mv2": "Area inside the {} loop, projected on its plane; lobes add.",
    "perimeter_mv": "Length of the closed {} loop, projected on its plane.",
    **{
        f"{plane}_area_mv2": f"Signed area of the {{}} loop seen from {view[0]}; "
        "counterclockwise is positive."
        for plane, view in VIEWS.items()
    },
}
_TEXTS = {
    f"{plane}_rotation": f"Sense of the {{}} loop seen from {view[0]}: clockwise, "
    "counterclockwise, or figure-of-eight if neither has two thirds of the area."
    for plane, view in VIEWS.items()
}


def _for_both_loops(columns: dict[str, str]) -> dict[str, str]:
    return {
        f"{part}_loop_{name}": description.format(wave_name)
        for part, wave_name in WAVE_NAMES.items()
        for name, description in columns.items()
    }


class Loops(ecgfw.Measure):
    """Length, best plane, roundness, area and sense of rotation of the QRS and T loops.

    Each loop is centred on its mean point, so no value depends on the origin.
    """

    name = "loops"
    rank = 15
    Values = declare(
        _for_both_loops(_NUMBERS)
        | {
            "qrst_loop_length_mv": "Path length from QRS onset to T offset.",
            "qrst_dihedral_angle_deg": "Angle between the planes of the two loops, 0 to 90°.",
        },
        _for_both_loops(_TEXTS),
    )

    def measure(self, ecg: ecgfw.Analysis) -> ecgfw.Values:
        cells = Cells()
        loops: dict[Part, ecgfw.FloatArray] = {}
        for part in QRS_AND_T:
            with cells.if_measurable():
                loops[part] = wave(ecg, part).xyz
        normals = []
        for part, shape in zip(loops, loop_shapes([*loops.values()]) if loops else (), strict=True):
            with cells.if_measurable():
                normals.append(_describe(cells, f"{part}_loop", wave(ecg, part), shape))
        lengths = [cells.get(f"{part}_loop_length_mv") for part in QRS_AND_T]
        if lengths[0] is not None and lengths[1] is not None:
            cells["qrst_loop_length_mv"] = lengths[0] + lengths[1]
        if len(normals) == 2:
            between = angle_deg(*normals)
            cells["qrst_dihedral_angle_deg"] = min(between, 180 - between)
        return cells.into(self.Values)


def _describe(cells: Cells, stem: str, loop: Wave, shape: LoopShape) -> Vector:
    """Fill one loop's columns, and return the normal of its plane."""
    stated = [loop.to_500_hz * value for value in shape.singular]
    cells[f"{stem}_length_mv"] = shape.length
    if stated[0] < NEGLIGIBLE:
        raise ecgfw.Unmeasurable("a loop is a single point")
    variance = stated[0] ** 2 + stated[1] ** 2 + stated[2] ** 2
    for i, value in enumerate(stated, 1):
        cells[f"{stem}_s{i}_mv"] = value
        cells[f"{stem}_s{i}_variance_pct"] = 100 * value**2 / variance
    cells[f"{stem}_residual_mv2"] = stated[2] ** 2
    cells[f"{stem}_rms_distance_mv"] = shape.singular[2] / len(loop.time_ms) ** 0.5
    _outline(cells, stem, shape)

    if stated[1] < _FLAT_SHARE * stated[0]:
        raise ecgfw.Unmeasurable("a loop is a straight line and has no plane")
    cells[f"{stem}_roundness"] = stated[0] / stated[1]
    normal = [-each for each in shape.normal] if shape.normal[2] > 0 else shape.normal
    cells[f"{stem}_normal_x"], cells[f"{stem}_normal_y"], cells[f"{stem}_normal_z"] = normal
    return normal


def _outline(cells: Cells, stem: str, shape: LoopShape) -> None:
    """Fill the columns of a closed loop as seen in its own plane and in the anatomical ones."""
    cells[f"{stem}_area_mv2"] = shape.counterclockwise_areas[0] + shape.clockwise_areas[0]
    cells[f"{stem}_perimeter_mv"] = shape.perimeter
    for i, plane in enumerate(VIEWS, 1):
        cells[f"{stem}_{plane}_area_mv2"] = shape.signed_areas[i]
        enclosed = shape.counterclockwise_areas[i] + shape.clockwise_areas[i]
        if enclosed > _FLAT_SHARE * shape.perimeter**2:
            cells[f"{stem}_{plane}_rotation"] = _sense(shape.counterclockwise_areas[i] / enclosed)
        else:
            cells.explain("a loop seen edge-on has no sense of rotation")


def _sense(counterclockwise_share: float) -> str:
    if counterclockwise_share >= _MAIN_LOBE_SHARE:
        return "counterclockwise"
    return "clockwise" if 1 - counterclockwise_share >= _MAIN_LOBE_SHARE else "figure-of-eight"
