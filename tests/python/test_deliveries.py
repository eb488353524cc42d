"""What a user hands on, each opened by a reader that is not ours."""

import json
import xml.etree.ElementTree as ElementTree

import ezdxf
import laspy
import numpy as np
import open3d
import pycolmap
import pye57
import pytest
import rasterio
import yaml
from PIL import Image
from support import BOX, command, returns_in_box

import lissom

SWEEPS, RETURNS, STEP_M = 14, 30_000, 0.1
# KITTI's camera: x right, y down and z ahead, a little above the LiDAR.
CAMERA_FROM_LIDAR = np.array([[0, -1, 0, 0], [0, 0, -1, 0.2], [1, 0, 0, 0], [0, 0, 0, 1.0]])
SIZE, FOCAL = (160, 120), 90.0


def colour_at(places):
    return 128 + 100 * np.sin(places * [1.0, 1.3, 2.0])


def hits(eye, directions):
    with np.errstate(divide="ignore"):
        ranges = np.abs((np.where(directions > 0, BOX[1], BOX[0]) - eye) / directions).min(axis=-1)
    return eye + directions * ranges[..., None]


def rays(size, focal, centre):
    x, y = np.meshgrid(np.arange(size[0]), np.arange(size[1]))
    return np.dstack([(x - centre[0]) / focal, (y - centre[1]) / focal, np.ones_like(x)])


def write_drive(folder, random, scale=1.0, ball=0):
    """KITTI's odometry layout, of a rig that rolls along x in the box."""
    (folder / "velodyne").mkdir(parents=True)
    (folder / "image_2").mkdir()
    for sweep in range(SWEEPS):
        eye = np.array([STEP_M * sweep, 0, 0])
        directions = returns_in_box(random, RETURNS)
        points = hits(eye, directions) - eye
        points[:ball] = random.normal([0.5, -1.5, 0], 0.03, (ball, 3))
        rows = np.c_[scale * points, random.uniform(0.2, 0.8, RETURNS)]
        rows.astype("<f4").tofile(folder / f"velodyne/{sweep:06}.bin")
        seen = hits(
            np.add(eye, [0, 0, 0.2]), rays(SIZE, FOCAL, (80, 60)) @ CAMERA_FROM_LIDAR[:3, :3]
        )
        Image.fromarray(colour_at(seen).astype("u1")).save(folder / f"image_2/{sweep:06}.png")
    np.savetxt(folder / "times.txt", 0.1 * np.arange(SWEEPS))
    lens = f"{FOCAL} 0 80 0 0 {FOCAL} 60 0 0 0 1 0"
    lines = [f"P{number}: {lens}" for number in range(4)]
    lines.append("Tr: " + " ".join(map(str, CAMERA_FROM_LIDAR[:3].ravel())))
    (folder / "calib.txt").write_text("\n".join(lines))
    return folder


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    return write_drive(tmp_path_factory.mktemp("drive"), np.random.default_rng(1))


@pytest.fixture(scope="module")
def saved(drive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mapped")
    lissom.run(drive, folder, settings={"map.resolution_m": 0.04})
    return lissom.SavedMap(folder)


def off_the_box(points):
    return np.abs(np.asarray(points)[:, None, :] - BOX).min(axis=(1, 2))


def test_laz_and_copc_have_every_surfel_coloured_and_classed(saved, tmp_path):
    surfels = saved.surfels()
    saved.export(tmp_path / "a.laz")
    cloud = laspy.read(tmp_path / "a.laz")
    np.testing.assert_allclose(cloud.xyz, surfels.positions, atol=1e-4)
    is_seen = surfels.colours.any(axis=1)
    assert 0 < is_seen.mean() < 1
    np.testing.assert_array_equal(cloud.red[is_seen] // 257, surfels.colours[is_seen, 0])
    assert cloud.red[~is_seen].min() > 0
    height = surfels.positions[:, 2] - BOX[0, 2]
    assert np.mean(cloud.classification[height < 0.02] == 2) > 0.98
    assert (cloud.classification[height > 0.2] == 1).all()

    saved.export(tmp_path / "a.copc.laz")
    with laspy.CopcReader.open(tmp_path / "a.copc.laz") as tree:
        assert len(tree.query()) == len(cloud)
        part = tree.query(laspy.copc.Bounds(np.array([1, -9, -9.0]), np.array([9, 9, 9.0])))
    assert len(part) == pytest.approx((cloud.x >= 1).sum(), abs=5)


def test_e57_keeps_millimetres_far_out(saved, tmp_path):
    shift = [500_000, 5_000_000, 100]
    saved.export(tmp_path / "a.e57", transform=shift)
    scan = pye57.E57(str(tmp_path / "a.e57")).read_scan(0, colors=True, ignore_missing_fields=True)
    places = np.column_stack([scan[f"cartesian{axis}"] for axis in "XYZ"])
    np.testing.assert_allclose(places - shift, saved.surfels().positions, atol=1e-4)
    assert scan["colorRed"].min() > 0


@pytest.mark.parametrize("ending", ["laz", "ply", "pcd"])
def test_the_returns_are_on_the_walls_without_what_moved(saved, tmp_path, ending):
    file = tmp_path / f"all.{ending}"
    saved.export(file, recording=write_drive(tmp_path, np.random.default_rng(1), ball=500))
    if ending == "laz":
        cloud = laspy.read(file)
        points = cloud.xyz
        assert np.ptp(cloud.gps_time) == pytest.approx(0.1 * (SWEEPS - 1), abs=1e-3)
    else:
        points = open3d.io.read_point_cloud(str(file)).points
    assert 0.99 < len(points) / (SWEEPS * (RETURNS - 500)) <= 1
    assert np.quantile(off_the_box(points), 0.9995) < 0.02


def test_each_scan_has_a_file_and_a_pose(saved, drive, tmp_path):
    saved.export(tmp_path / "scans", format="scans", recording=drive)
    poses = np.loadtxt(tmp_path / "scans/poses.txt").reshape(-1, 3, 4)
    np.testing.assert_allclose(poses[:, 0, 3], STEP_M * np.arange(SWEEPS), atol=0.01)
    last = open3d.io.read_point_cloud(str(tmp_path / f"scans/scans/{SWEEPS - 1:06}.pcd"))
    assert len(last.points) > 0.97 * RETURNS
    assert off_the_box(np.asarray(last.points) @ poses[-1, :, :3].T + poses[-1, :, 3]).max() < 0.03


def test_another_recording_is_refused_and_leaves_nothing(saved, tmp_path):
    other = write_drive(tmp_path / "other", np.random.default_rng(2), scale=1.3)
    for options in ({}, {"format": "scans"}, {"format": "colmap"}):
        with pytest.raises(lissom.Error, match="is not the recording of"):
            saved.export(tmp_path / "all.las", recording=other, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["other"]


def test_the_cameras_poses_come_one_a_scan(saved, drive, tmp_path):
    saved.export(tmp_path / "a.txt", body="cam0", per_scan=True, recording=drive)
    poses = np.loadtxt(tmp_path / "a.txt").reshape(-1, 3, 4)
    np.testing.assert_allclose(poses[:, :, 3], np.outer(range(SWEEPS), [0, 0, STEP_M]), atol=0.01)
    saved.export(tmp_path / "a.tum", body="cam0")
    np.testing.assert_allclose(np.loadtxt(tmp_path / "a.tum")[0, 1:4], [0, 0, 0.2], atol=0.005)


def test_the_lidars_trajectory_is_true(walk, result, tmp_path):
    command("export", result, "-o", tmp_path / "a.tum", "--body", "lidar", "--from", 2)
    lidar, imu = np.loadtxt(tmp_path / "a.tum"), np.loadtxt(result / "trajectory.tum")
    assert 0.5 < len(lidar) / len(imu) < 0.75
    true = [np.loadtxt(walk / f"truth-{name}.tum")[0, 1:4] for name in ("lidar", "imu")]
    apart_m = np.linalg.norm(lidar[:, 1:4] - imu[-len(lidar) :, 1:4], axis=1)
    np.testing.assert_allclose(apart_m, np.linalg.norm(true[0] - true[1]), atol=0.02)


@pytest.mark.parametrize("ending", ["ply", "obj", "glb"])
def test_the_mesh_is_the_box(saved, tmp_path, ending):
    saved.export(tmp_path / f"a.{ending}", mesh=True)
    mesh = open3d.io.read_triangle_mesh(str(tmp_path / f"a.{ending}"))
    vertices = np.asarray(mesh.vertices)
    if ending == "glb":
        vertices = vertices[:, [0, 2, 1]] * [1, -1, 1]
    x, y, z = BOX[1] - BOX[0]
    assert mesh.get_surface_area() == pytest.approx(2 * (x * y + y * z + z * x), rel=0.03)
    assert np.quantile(off_the_box(vertices), 0.9) < 0.02
    assert mesh.has_vertex_colors()


def test_the_plan_is_four_walls(saved, tmp_path):
    saved.export(tmp_path / "a.dxf")
    (walls,) = ezdxf.readfile(tmp_path / "a.dxf").modelspace().query('*[layer=="SECTION"]')
    assert walls.is_closed
    corners = sorted((round(x, 1), round(y, 1)) for x, y, _ in walls.points())
    assert corners == [(x, y) for x in BOX[:, 0] for y in BOX[:, 1]]
    saved.export(tmp_path / "a.svg")
    (line,) = ElementTree.parse(tmp_path / "a.svg").findall(".//{*}polyline")
    points_mm = np.array([pair.split(",") for pair in line.get("points").split()], float)
    np.testing.assert_allclose(np.ptp(points_mm, axis=0), 50 * (BOX[1] - BOX[0])[:2], atol=1)


def test_the_rasters_have_the_floors_colour_and_height(saved, tmp_path):
    place = np.array([3.4, 0.5, BOX[0, 2]])
    expected = {"colour": [*colour_at(place), 255], "surface": place[2:], "ground": place[2:]}
    for raster, values in expected.items():
        saved.export(tmp_path / "a.tif", raster=raster, force=True)
        with rasterio.open(tmp_path / "a.tif") as picture:
            (found,) = picture.sample([place[:2]])
            assert picture.read_masks(1)[-1, -1] == 0 or raster == "ground"
        np.testing.assert_allclose(found, values, atol=15 if raster == "colour" else 0.01)


def test_nav2_finds_the_floor_free_and_the_walls_occupied(saved, tmp_path):
    saved.export(tmp_path / 'a "b": #.yaml')
    about = yaml.safe_load((tmp_path / 'a "b": #.yaml').read_text())
    chance = 1 - np.asarray(Image.open(tmp_path / about["image"]))[::-1] / 255
    column, row = ((np.array([1, 0]) - about["origin"][:2]) / about["resolution"]).astype(int)
    is_free = chance < about["free_thresh"]
    assert is_free.sum() * about["resolution"] ** 2 == pytest.approx(30, rel=0.05)
    assert is_free[row, column]
    assert (chance[row, column:] > about["occupied_thresh"]).any()
    assert not is_free[0, 0]


def test_a_web_folder_has_the_viewer_and_a_coarser_map(saved, tmp_path):
    saved.export(tmp_path / "web", format="web", resolution_m=0.2)
    assert "viewer.js" in (tmp_path / "web/index.html").read_text()
    facts = json.loads((tmp_path / "web/map.json").read_text())
    assert facts["resolution_m"] == pytest.approx(0.16)
    assert 0 < facts["surfels"] < saved.summary["map"]["surfels"] / 4


def test_autoware_gets_tiles_that_hold_their_points(saved, tmp_path):
    saved.export(tmp_path / "map", format="autoware", tile_m=2)
    tiles = yaml.safe_load((tmp_path / "map/pointcloud_map_metadata.yaml").read_text())
    assert (tiles.pop("x_resolution"), tiles.pop("y_resolution")) == (2, 2)
    assert len(tiles) >= 9
    for name, corner in tiles.items():
        tile = open3d.io.read_point_cloud(str(tmp_path / "map/pointcloud_map.pcd" / name))
        assert (np.abs(np.asarray(tile.points)[:, :2] - corner - 1) <= 1).all()
    projector = yaml.safe_load((tmp_path / "map/map_projector_info.yaml").read_text())
    assert projector == {"projector_type": "Local"}


def test_colmap_images_show_what_lies_before_their_poses(saved, drive, tmp_path):
    saved.export(tmp_path / "scene", format="colmap", recording=drive)
    scene = pycolmap.Reconstruction(tmp_path / "scene/sparse/0")
    assert 3 <= len(scene.images) < SWEEPS
    assert len(scene.points3D) > 10_000
    for image in scene.images.values():
        camera, pose = scene.cameras[image.camera_id], image.cam_from_world().matrix()
        assert camera.model.name == "PINHOLE"
        directions = rays((camera.width, camera.height), camera.params[0], camera.params[2:] - 0.5)
        seen = colour_at(hits(-pose[:, 3] @ pose[:, :3], directions @ pose[:, :3]))
        pixels = np.asarray(Image.open(tmp_path / "scene/images" / image.name))
        assert np.abs(pixels - seen).mean() < 1.5
