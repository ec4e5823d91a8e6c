"""The errors of the accelerometers' calibration in one of our solutions."""

import numpy as np
import xarray as xr


def formal_errors(solution: xr.Dataset, satellite: str) -> dict[str, np.ndarray]:
    """Return what the monthly scale's formal error does to the `diagonal` and the `bias`, by axis.

    The bias is what is left at a reading of zero, so the scale's error enters it with the offset.
    """
    formal = np.zeros((3, 3))
    columns = (
        solution.get(f"monthly_parameter_{key}") for key in ("kind", "satellite", "axis", "sigma")
    )
    for kind, owner, axes, sigma in zip(
        *(() if column is None else column.values for column in columns), strict=True
    ):
        if (kind, owner) == ("accelerometer scale", satellite):
            place = "xyz".index(axes[0]), "xyz".index(axes[1])
            formal[place] = max(formal[place], sigma)
    offset = np.zeros(3)
    if "measured_acceleration" in solution:
        offset = solution["measured_acceleration"].sel(satellite=satellite).mean("arc").values
    return {"diagonal": formal.diagonal(), "bias": np.linalg.norm(formal * offset, axis=1)}
