# Shortcuts over CMake. Each installs the packages it needs.

# One job a core, but only as many as there is memory for, at 1.5 GB a compiler.
JOBS ?= $(shell awk -v cores="$$(nproc)" '/^MemAvailable/ { fit = int($$2 / 1500000); \
          print (fit < 1 ? 1 : fit < cores ? fit : cores) }' /proc/meminfo)
DEMO := build/demo

.PHONY: all demo test sanitize fuzz lint
.NOTPARALLEL:

all:
	@.ci/install build
	cmake --preset release $(CMAKE_FLAGS)
	cmake --build --preset release -j $(JOBS) --target lissom

demo: all
	build/lissom simulate -o $(DEMO)/recording --force
	build/lissom run $(DEMO)/recording -o $(DEMO)/result --force
	@echo
	@echo "Open $(DEMO)/result/map.ply in CloudCompare or MeshLab to look at the map."
	@echo "To map a recording of your own: build/lissom run walk.bag -o out"

test:
	@.ci/install build test
	cmake --preset release -DLISSOM_TESTS=ON $(CMAKE_FLAGS)
	cmake --build --preset release -j $(JOBS)
	ctest --preset release -j $(JOBS)

# The tests of the folders that handle files, under the address and undefined-behaviour sanitizers.
SANITIZED ?= common sensors settings recording output
sanitize:
	@.ci/install build test
	cmake --preset sanitize $(CMAKE_FLAGS)
	cmake --build --preset sanitize -j $(JOBS) --target $(SANITIZED:=_tests)
	printf '%s\n' $(SANITIZED) | xargs -P $(JOBS) -I {} build-sanitize/src/{}/{}_tests --gtest_brief=1

# Fuzzes every format, or some: make fuzz SECONDS=60 FORMATS="pcd ply"
SECONDS ?= 600
fuzz:
	@.ci/install build fuzz
	cmake --preset fuzz $(CMAKE_FLAGS)
	cmake --build build-fuzz -j $(JOBS) --target fuzz_readers
	fuzz/run $(SECONDS) $(FORMATS)

# Checks every folder, or some: make lint FOLDERS="src/map tests/map"
lint:
	@.ci/install build test lint python
	$(if $(FOLDERS),,.ci/lint-python)
	JOBS=$(JOBS) .ci/lint $(FOLDERS)
