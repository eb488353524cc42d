# Shortcuts over CMake. Each installs the packages it needs.

JOBS ?= $(shell .ci/jobs)
DEMO := build/demo
# .ci/install reads from it what is left out.
export CMAKE_FLAGS

.PHONY: all demo wheel test test-quick test-core test-programs test-viewer test-python test-arm64 \
        sanitize fuzz lint
.NOTPARALLEL:

# The program finds the Python of build/readers beside itself.
all:
	@.ci/install build
	cmake --preset release $(CMAKE_FLAGS)
	cmake --build --preset release -j $(JOBS) --target lissom lissom_library
	@$(MAKE) --no-print-directory build/readers/installed || \
	  echo "The libraries for LAZ, E57 and OSF could not be installed. All else will work." >&2

demo: all
	build/lissom simulate -o $(DEMO)/recording --seconds 100 --force
	build/lissom run $(DEMO)/recording -o $(DEMO)/result --force
	@echo
	@echo "To look at the map: build/lissom view $(DEMO)/result"
	@echo "To map a recording of your own: build/lissom run walk.bag -o out"

# A wheel in dist/ that carries its own libraries and their licences.
# `make wheel CROSS=arm64` cross-compiles it. With CMake's usual compiler, ccache has most of it.
WHEEL := build-wheel$(CROSS:%=-%)
wheel: build-wheel-tools/installed
	@CROSS=$(CROSS) .ci/install build python
	rm -rf dist $(WHEEL)/bare $(WHEEL)/repaired
	CXX=$${CXX:-c++} CMAKE_BUILD_PARALLEL_LEVEL=$(JOBS) $(if $(CROSS),_PYTHON_HOST_PLATFORM=linux-aarch64) \
	  CMAKE_ARGS="$(CMAKE_FLAGS) $(CROSS:%=--toolchain=$(CURDIR)/cmake/%.cmake)" SKBUILD_BUILD_DIR=$(WHEEL) \
	  build-wheel-tools/bin/pip wheel --disable-pip-version-check --no-deps -w $(WHEEL)/bare .
	PATH="$(CURDIR)/build-wheel-tools/bin:$$PATH" auditwheel repair -w $(WHEEL)/repaired $(WHEEL)/bare/*.whl
	build-wheel-tools/bin/python .ci/add_licences.py $(WHEEL)/repaired/*.whl $(WHEEL) dist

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

# Cross-compiles the program, and runs the core's tests under emulation.
EMULATED ?= common geometry sensors estimation map tracking
test-arm64:
	@CROSS=arm64 .ci/install build test
	cmake --preset arm64 -DLISSOM_TESTS=ON $(CMAKE_FLAGS)
	cmake --build build-arm64 -j $(JOBS) --target lissom $(EMULATED:=_tests)
	ctest --test-dir build-arm64 -j $(JOBS) --output-on-failure --no-tests=error \
	  -L "^($$(echo $(EMULATED) | tr ' ' '|'))$$"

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
	@.ci/install build test
	$(if $(FOLDERS),,.ci/lint-python && cd viewer && npm run lint)
	JOBS=$(JOBS) .ci/lint $(FOLDERS)

build-tools/installed: .ci/requirements.txt
build-wheel-tools/installed: .ci/wheel-requirements.txt
build/readers/installed: src/recording/libraries/requirements.txt
build-tools/installed build-wheel-tools/installed build/readers/installed:
	@.ci/install python
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --no-compile -r $<
	touch $@

viewer/node_modules: viewer/package-lock.json
	@.ci/install build
	cd viewer && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
