"""Maps a hall at 5 mm, which gives 45 million surfels: large_map.py FOLDER [TIMES_THE_AREA]"""

import sys

import numpy as np

import lissom

HALF_SIZES_M = np.array([11.0, 10.0, 8.0])
SWEEPS, RETURNS = 270, 500_000


def main(folder: str, times: float = 1) -> None:
    random = np.random.default_rng(1)
    mapper = lissom.Mapper(settings={"map.resolution_m": 0.005})
    for sweep in range(round(times * SWEEPS)):
        directions = random.random((RETURNS, 3), dtype=np.float32) - 0.5
        on_walls = directions / np.abs(directions).max(axis=1, keepdims=True)
        mapper.add_sweep(sweep * 100_000_000, on_walls * HALF_SIZES_M * times**0.5)
    print(mapper.save(folder).report["map"])


if __name__ == "__main__":
    main(sys.argv[1], *map(float, sys.argv[2:]))
