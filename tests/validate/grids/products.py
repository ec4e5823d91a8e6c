"""Small files in the layouts of the published grids, with a load whose mass is known."""

import numpy as np
import xarray as xr

from gravmodel.geography.land import open_ocean
from validate import Region

BOX = Region.from_box("box", 40, 52, 60, 96)
MONTHS = np.arange("2009-01", "2010-03", dtype="datetime64[M]")
COURSE = np.sin(np.arange(MONTHS.size) * np.pi / 6) + 0.1 * np.arange(MONTHS.size)


def cap(latitude, longitude, north=46.0, east=78.0, width=1.6):
    """A bell of water in cm, well inside the box."""
    y, x = np.meshgrid(latitude, longitude, indexing="ij")
    across = ((x - east + 180) % 360 - 180) * np.cos(np.radians(y))
    return 30 * np.exp(-((y - north) ** 2 + across**2) / (2 * width**2))


#: The integral of `cap` in Gt. A square degree of arc has 12,391 km² at that latitude.
CAP_GT = 30e-5 * 2 * np.pi * 1.6**2 * 12391
EXPECTED = CAP_GT * (COURSE - COURSE.mean())


def days(months, origin):
    return (months - np.datetime64(origin, "D")) / np.timedelta64(1, "D")


def centres(step, first=0.0):
    return np.arange(step / 2 - 90, 90, step), first + np.arange(step / 2, 360, step)


def mascons(step=1.0, units="units", bounds="bounds"):
    latitude, longitude = centres(step)
    spans = np.column_stack([days(MONTHS + n, "2002-01-01") for n in (0, 1)])
    since = {units: "days since 2002-01-01T00:00:00Z"}
    heights = COURSE[:, None, None] * cap(latitude, longitude)
    return xr.Dataset(
        {
            "lwe_thickness": (("time", "lat", "lon"), heights, {units: "cm"}),
            "time_bounds": (("time", bounds), spans, since),
        },
        {
            "time": ("time", spans.mean(axis=1), since | {"calendar": "gregorian"}),
            "lat": ("lat", latitude, {units: "degrees_north"}),
            "lon": ("lon", longitude, {units: "degrees_east"}),
        },
    )


def jpl(folder):
    grid = mascons()
    grid["uncertainty"] = grid["GAD"] = xr.ones_like(grid["lwe_thickness"]).assign_attrs(units="cm")
    rows, columns = np.indices((180, 360)) // 3
    grid["mascon_ID"] = ("lat", "lon"), rows * 120.0 + columns
    grid["land_mask"] = ("lat", "lon"), np.ones(rows.shape), {"units": "binary"}
    packing = {"zlib": True, "chunksizes": (5, 45, 90), "_FillValue": -99999.0}
    grid.to_netcdf(path := folder / "GRCTellus.JPL.nc", encoding={"lwe_thickness": packing})
    return path


def csr(folder):
    grid = mascons(units="Units", bounds="timebound").astype(np.float32)
    grid.to_netcdf(path := folder / "CSR_Mascons.nc", format="NETCDF4_CLASSIC")
    return path


def gsfc(folder):
    mascons().to_netcdf(path := folder / "gsfc.glb.nc", format="NETCDF3_CLASSIC")
    return path


def gldas(folder, months=MONTHS, course=COURSE, pattern=cap, step=1.0):
    """A file for each month, stamped at its start: whole stores on land, north of 60° south."""
    latitude, longitude = centres(step, -180)
    latitude = latitude[latitude > -60]
    land = np.where(open_ocean(latitude, longitude, 0), np.nan, 1)
    (folder := folder / "gldas").mkdir()
    shares = {"SoilMoi0_10cm_inst": 0.2, "SoilMoi10_40cm_inst": 0.5, "SWE_inst": 0.3}
    shares |= {"CanopInt_inst": 0.0, "RootMoist_inst": 0.7}
    for month, size in zip(months, course, strict=True):
        store, dims = (
            (land * (400 + 10 * size * pattern(latitude, longitude)))[None],
            ("time", "lat", "lon"),
        )
        span = days(month + np.arange(2), "2000-01-01")
        about = {"units": "days since 2000-01-01 00:00:00", "bounds": "time_bnds"}
        variables = {
            name: (dims, share * store, {"units": "kg m-2"}) for name, share in shares.items()
        }
        grid = xr.Dataset(
            variables, {"time": ("time", span[:1], about), "lat": latitude, "lon": longitude}
        )
        grid["Tair_f_inst"] = dims, store, {"units": "K"}
        encoding = {name: {"_FillValue": -9999.0, "dtype": "f4"} for name in grid}
        grid["time_bnds"] = ("time", "bnds"), span[None]
        name = f"GLDAS_NOAH10_M.A{str(month).replace('-', '')}.021.nc4"
        grid.to_netcdf(folder / name, encoding=encoding)
    return folder


def wghm(folder):
    """From the north, in mm, with time in calendar months and other names of the axes."""
    latitude, longitude = centres(0.5, -180)
    latitude, longitude = latitude[::-1][60:120], longitude[450:600]
    values = (
        ("time", "longitude", "latitude"),
        10 * COURSE[:, None, None] * cap(latitude, longitude).T,
    )
    counted = (MONTHS - np.datetime64("1901-01")).astype(float)
    time = "time", counted, {"units": "months since 1901-01-01", "calendar": "proleptic_gregorian"}
    axes = {"time": time, "latitude": latitude, "longitude": longitude}
    xr.Dataset({"tws": (*values, {"units": "mm"})}, axes).to_netcdf(path := folder / "watergap.nc")
    return path


def nodes(folder):
    """Values on both poles and on both 0° and 360°, in m, in a calendar without leap years."""
    latitude, longitude = np.arange(-90, 90.1, 1.5), np.arange(0, 360.1, 1.25)
    values = ("t", "y", "x"), COURSE[:, None, None] * cap(latitude, longitude) / 100, {"units": "m"}
    about = {"units": "days since 2009-01-01", "calendar": "noleap"}
    axes = {
        "t": ("t", days(MONTHS, "2009-01-15") + 28, about),
        "y": ("y", latitude, {"units": "degrees_north"}),
        "x": ("x", longitude, {"standard_name": "longitude"}),
    }
    xr.Dataset({"storage": values}, axes).to_netcdf(path := folder / "model.nc")
    return path
