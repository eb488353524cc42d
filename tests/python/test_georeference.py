"""Coordinates are compared with PyGeodesy, which shares no code with PROJ."""

import struct
from pathlib import Path

import laspy
import numpy as np
import pygeodesy
import pytest
import rasterio
import yaml
from support import returns_in_box

import lissom

SURVEY_FOOT_M = 1200 / 3937
HEIGHT_M = 150.0
ANTENNA = {"gnss.antenna_in_imu": [0, 0, 0]}


def utm(zone, false_northing=0):
    return (0, 6 * zone - 183, 0.9996, 500_000, false_northing, 1)


# A place, and the origin, scale, false coordinates and unit of a transverse Mercator.
SYSTEMS = {
    "EPSG:32632": ((49.0, 8.4), utm(32)),
    "EPSG:32756": ((-33.9, 151.2), utm(56, 1e7)),
    "EPSG:25832": ((51.0, 11.99999), utm(32)),  # It runs across the zone's edge,
    "EPSG:32760": ((-16.8, 179.99999), utm(60, 1e7)),  # and this across the date line.
    "EPSG:2193": ((-41.3, 174.8), (0, 173, 0.9996, 1_600_000, 1e7, 1)),  # North comes first.
    "EPSG:2260": ((42.7, -73.8), (38 + 5 / 6, -74.5, 0.9999, 150_000, 0, SURVEY_FOOT_M)),
}


def geodetic(points, place):
    local = pygeodesy.LocalCartesian(*place, HEIGHT_M)
    found = [local.reverse(*map(float, point)) for point in points]
    return np.array([(one.lat, one.lon, one.height) for one in found])


def projected(places, system):
    latitude, longitude, scale, east, north, unit_m = system
    mercator = pygeodesy.KTransverseMercator(lon0=longitude, k0=scale)
    north -= mercator.forward(latitude, longitude).northing
    found = [mercator.forward(float(one[0]), float(one[1])) for one in places]
    level = np.array([(one.easting + east, one.northing + north) for one in found])
    return np.c_[level / unit_m, places[:, 2]]


def tied(result, folder, place, crs, settings=None):
    """Ties a result by fixes that lie exactly on its trajectory, and returns where those are."""
    trajectory = lissom.SavedMap(result).trajectory()
    places = geodetic(trajectory.poses[:, :3, 3], place)
    rows = np.c_[trajectory.stamps_ns / 1e9, places, np.full(len(places), 0.01)]
    header = "t,latitude,longitude,height,sigma"
    np.savetxt(folder / "fixes.csv", rows, "%.11f", ",", header=header, comments="")
    settings = ANTENNA | (settings or {})
    outcome = lissom.edit(
        result, folder / "tied", gnss=folder / "fixes.csv", crs=crs, settings=settings
    )
    assert outcome.verdict == "good", outcome.findings
    assert outcome.georeference["fixes_rejected"] == 0
    assert outcome.accuracy.absolute_m < 0.1
    return places


def exported_path(folder, **options):
    lissom.SavedMap(folder / "tied").export(folder / "path.tum", force=True, **options)
    return np.loadtxt(folder / "path.tum")[:, 1:4]


@pytest.mark.parametrize("crs", SYSTEMS)
def test_coordinates_are_those_of_another_library(result, tmp_path, crs):
    place, system = SYSTEMS[crs]
    expected = projected(tied(result, tmp_path, place, crs), system)
    np.testing.assert_allclose(exported_path(tmp_path), expected, rtol=0, atol=0.002)

    saved = lissom.SavedMap(tmp_path / "tied")
    saved.export(tmp_path / "map.las", resolution_m=0.2)
    cloud = laspy.read(tmp_path / "map.las")
    assert "{authority}:{code}".format(**cloud.header.parse_crs().to_json_dict()["id"]) == crs
    some = saved.surfels(0.2).positions[::100]
    np.testing.assert_allclose(
        cloud.xyz[::100], projected(geodetic(some, place), system), rtol=0, atol=0.01
    )
    np.testing.assert_allclose(saved.project(some), cloud.xyz[::100], rtol=0, atol=1e-4)


@pytest.mark.parametrize("crs", ["EPSG:2260", "+proj=tmerc +lat_0=42 +lon_0=-74 +datum=WGS84"])
def test_a_raster_lies_on_the_cloud(result, tmp_path, crs):
    tied(result, tmp_path, (42.7, -73.8), crs)
    saved = lissom.SavedMap(tmp_path / "tied")
    saved.export(tmp_path / "map.laz")
    saved.export(tmp_path / "ground.tif", raster="ground")
    cloud = laspy.read(tmp_path / "map.laz")
    ground = cloud.xyz[cloud.classification == 2][::200]
    with rasterio.open(tmp_path / "ground.tif") as picture:
        assert cloud.header.parse_crs().to_2d().equals(picture.crs.to_wkt(), ignore_axis_order=True)
        heights = np.concatenate(list(picture.sample(ground[:, :2])))
    assert np.median(np.abs(heights - ground[:, 2])) < 0.01


def test_autoware_counts_from_its_origin_in_utm(result, tmp_path):
    place, system = SYSTEMS["EPSG:32756"]
    tied(result, tmp_path, place, "utm")
    saved = lissom.SavedMap(tmp_path / "tied")
    saved.export(tmp_path / "map", format="autoware")
    origin = yaml.safe_load((tmp_path / "map/map_projector_info.yaml").read_text())["map_origin"]
    shift = projected(np.array([[origin["latitude"], origin["longitude"], 0]]), system)
    tiles = [file.read_bytes() for file in (tmp_path / "map/pointcloud_map.pcd").iterdir()]
    points = np.frombuffer(b"".join(tile.split(b"binary\n", 1)[1] for tile in tiles), "<f4")
    middle = points.reshape(-1, 4)[:, :3].mean(axis=0, dtype=float) + shift[0]
    expected = saved.project(saved.surfels(0.2).positions).mean(axis=0)
    np.testing.assert_allclose(middle, expected, rtol=0, atol=0.002)


def test_heights_are_above_egm96_or_a_geoid_of_ones_own(result, tmp_path):
    place = (49.0, 8.5)  # A node of the grid, so its value can be read without interpolating.
    places = tied(result, tmp_path, place, "EPSG:32632+5773")
    grid = Path(lissom.__file__).with_name("proj") / "egm96_15.gtx"
    undulations = np.frombuffer(grid.read_bytes(), ">f4", offset=40).reshape(721, 1440)
    undulation_m = undulations[round(4 * (90 + place[0])), round(4 * (180 + place[1]))]
    assert 47 < undulation_m < 49
    np.testing.assert_allclose(
        exported_path(tmp_path)[:, 2], places[:, 2] - undulation_m, atol=0.002
    )

    own = tmp_path / "my geoid.gtx"
    own.write_bytes(struct.pack(">4d2i4f", 48, 8, 2, 2, 2, 2, *[40] * 4))
    heights = exported_path(tmp_path, crs="EPSG:25832+7837", geoid=own)[:, 2]
    np.testing.assert_allclose(heights, places[:, 2] - 40, atol=0.002)
    np.testing.assert_allclose(
        exported_path(tmp_path, crs="EPSG:4979")[:, :2], places[:, 1::-1], rtol=0, atol=2e-8
    )


def test_a_mapper_takes_fixes_and_says_why_a_rig_at_rest_has_no_heading():
    mapper, random = lissom.Mapper(settings={"map.enabled": False}), np.random.default_rng(1)
    for i in range(30):
        mapper.add_sweep(i * 10**8, returns_in_box(random, 3000))
        mapper.add_fix(i * 10**8, 49, 8, 100, sigma_m=0.01)
    with pytest.raises(lissom.UsageError, match="degrees"):
        mapper.add_fix(10**10, 5_400_000, 450_000)
    outcome = mapper.finish()
    assert outcome.report["input"]["fixes"] == 30
    assert outcome.georeference["frame"] == "none"
    assert any("hardly moved" in note for note in outcome.notes)
