# All that a build needs, for a system whose own packages are too old: see docs/install.md.
# The compiler and CMake are the oldest that Lissom supports, which are those of Ubuntu 22.04.
name: lissom
channels: [conda-forge, nodefaults]
dependencies:
  - cxx-compiler
  - gxx=11
  - cmake=3.22
  - make
  - ninja
  - ccache
  - pkg-config
  - nodejs>=20
  - python>=3.10
  - pip

  - bzip2
  - ceres-solver>=2.0
  - cli11
  - cpp-httplib
  - eigen=3.4
  - fmt
  - geotiff
  - libblas=*=*netlib  # OpenBLAS would reserve hundreds of megabytes at every start.
  - libjpeg-turbo
  - liblzf
  - libpng
  - libsqlite
  - libtiff
  - lz4-c
  - nlohmann_json
  - proj
  - tbb-devel
  - tomlplusplus
  - tsl_robin_map
  - yaml-cpp
  - zlib
  - zstd

  - benchmark
  - gmock
  - gtest
