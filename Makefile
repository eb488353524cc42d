# Shortcuts over CMake. Each installs the packages it needs.

# One job a core, but only as many as there is memory for, at 1.5 GB a compiler.
JOBS ?= $(shell awk -v cores="$$(nproc)" '/^MemAvailable/ { fit = int($$2 / 1500000); \
          print (fit < 1 ? 1 : fit < cores ? fit : cores) }' /proc/meminfo)
DEMO := build/demo

.PHONY: all demo wheel test test-quick test-core test-programs test-viewer test-python sanitize fuzz lint
.NOTPARALLEL:

all:
	@.ci/install build
	cmake --preset release $(CMAKE_FLAGS)
	cmake --build --preset release -j $(JOBS) --target lissom lissom_library
	@$(MAKE) --no-print-directory build/readers/installed || \
	  echo "The libraries for LAZ, E57 and OSF could not be installed. All else will work." >&2

# The program finds this Python beside itself.
build/readers/installed: src/recording/libraries/requirements.txt
	@.ci/install python
	python3 -m venv build/readers
	build/readers/bin/pip install --quiet --disable-pip-version-check --no-compile -r $<
	touch $@

demo: all
	build/lissom simulate -o $(DEMO)/recording --seconds 100 --force
	build/lissom run $(DEMO)/recording -o $(DEMO)/result --force
	@echo
	@echo "To look at the map: build/lissom view $(DEMO)/result"
	@echo "To map a recording of your own: build/lissom run walk.bag -o out"

# A wheel in dist/ that carries its own libraries. With CMake's usual compiler, ccache has most of it.
wheel: build-tools/installed
	@.ci/install build
	rm -rf dist build-wheel/bare
	CXX=$${CXX:-c++} CMAKE_ARGS="$(CMAKE_FLAGS)" CMAKE_BUILD_PARALLEL_LEVEL=$(JOBS) \
	  build-tools/bin/pip wheel --disable-pip-version-check --no-deps -w build-wheel/bare .
	PATH="$(CURDIR)/build-tools/bin:$$PATH" auditwheel repair -w dist build-wheel/bare/*.whl

test: test-core test-viewer test-python

# The C++ tests, less those that run the program or map long walks.
test-quick: test-programs
	ctest --preset quick -j $(JOBS)

test-core: test-programs
	ctest --preset release -j $(JOBS)
	.ci/test-install

test-programs:
	@.ci/install build test
	cmake --preset release -DLISSOM_TESTS=ON $(CMAKE_FLAGS)
	cmake --build --preset release -j $(JOBS)

test-viewer: all viewer/node_modules
	@.ci/install clients
	cd viewer && npm test

test-python: test-programs wheel
	@.ci/install clients
	.ci/test-wheel

# The tests of the folders that handle files, under the address and undefined-behaviour sanitizers.
SANITIZED ?= common sensors settings recording output
sanitize:
	@.ci/install build test
	cmake --preset sanitize $(CMAKE_FLAGS)
	cmake --build --preset sanitize -j $(JOBS) --target $(SANITIZED:=_tests)
	printf '%s\n' $(SANITIZED) | xargs -P $(JOBS) -I {} env build-sanitize/src/{}/{}_tests --gtest_brief=1

# Fuzzes every format, or some: make fuzz SECONDS=60 FORMATS="pcd ply"
SECONDS ?= 600
fuzz:
	@.ci/install build fuzz
	cmake --preset fuzz $(CMAKE_FLAGS)
	cmake --build build-fuzz -j $(JOBS) --target fuzz_readers
	fuzz/run $(SECONDS) $(FORMATS)

# Checks every folder, or some: make lint FOLDERS="src/map tests/map"
lint: build-tools/installed viewer/node_modules
	@.ci/install build test lint
	$(if $(FOLDERS),,.ci/lint-python && cd viewer && npm run lint)
	JOBS=$(JOBS) .ci/lint $(FOLDERS)

build-tools/installed: .ci/requirements.txt
	@.ci/install python
	python3 -m venv build-tools
	build-tools/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

viewer/node_modules: viewer/package-lock.json
	@.ci/install build
	cd viewer && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
