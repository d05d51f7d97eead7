# make demo       install into .venv, and simulate a disordered protein
# make test       install into .venv, and run the quick C++ and Python tests, on Reference and CPU
# make test-all   those, then the long statistics, the examples and the GPU platforms
# make wheel      build a manylinux wheel with all four back ends, in dist
# make docs       build the manual strictly, in build/site; make api rewrites its API pages from the docstrings
# make lint, sanitize, test-clang, test-arm, test-wheel, test-conda   the other checks of .ci/run

PYTHON ?= python3
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
export CMAKE_BUILD_PARALLEL_LEVEL := $(JOBS)

CXX_FILES = $(shell find plugin platforms tests -name '*.h' -o -name '*.cpp')
# Without isolation the build folder can be kept: one compilation serves the installation, the C++ tests,
# clang-tidy and the wheel.
KEPT_BUILD = --quiet --no-build-isolation --config-settings=build-dir=build/release
CTEST = ctest --test-dir build/release --output-on-failure --parallel $(JOBS) --no-tests=error
PYTEST = $(BIN)/pytest --numprocesses $(JOBS) --dist worksteal
# The C++ tests of Reference and CPU alone, lightly optimised, as their time goes into compiling.
CONFIGURE_HOST = cmake -S . -G Ninja -DDIRAC_BUILD_TESTS=ON -DDIRAC_BUILD_OPENCL=OFF -DDIRAC_BUILD_CUDA=OFF \
	-DCMAKE_UNITY_BUILD=ON -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS=-O1 -DPython_EXECUTABLE=$(BIN)/python
CTEST_HOST = ctest --output-on-failure --parallel $(JOBS) --no-tests=error --label-regex host
SLOW_WHEN_EMULATED = *Table*/Reference:*Table*/CPU_2threads:Explicit*:MatrixFreePanels*:Baselines*
LONG_RUNS = Noise.EachComponent*:Noise.Components*:Convergence.RungeKutta*
EMULATOR = tests/gpu/cuda_on_cpu/run
REVERSED = CUDA_ON_CPU_ORDER=serial,reverse
# The emulator, if this machine can run it and has no CUDA device. Otherwise nothing.
DRIVER = $(shell [ "$$(uname -sm)" = "Linux x86_64" ] && \
	! $(BIN)/python -c 'import openmmdirac; openmmdirac._platforms.probe("CUDA", {})' 2>/dev/null && echo $(EMULATOR))

.PHONY: demo test test-all test-slow test-cuda test-wheel install-for-tests install-for-all-tests wheel lint \
	sanitize test-clang test-arm test-conda docs api clean

demo: .venv/ready
	$(BIN)/pip install $(KEPT_BUILD) '.[plots]'
	$(BIN)/python examples/disordered_protein.py

# These three share no test, and together leave none out.
test-all: test test-slow test-cuda

test: install-for-tests
	$(CTEST) --label-exclude 'gpu|slow'
	$(PYTEST) -m 'not (slow or gpu or cuda)'

test-slow: install-for-all-tests
	$(CTEST) --label-regex 'gpu|slow' --exclude-regex '^cuda'
	$(PYTEST) -m '(slow or gpu) and not cuda'

test-cuda: install-for-all-tests
	$(DRIVER) $(CTEST) --tests-regex '^cuda'
	$(DRIVER) $(PYTEST) -m cuda
	$(if $(DRIVER),CUDA_ON_CPU_ORDER=serial $(EMULATOR) $(PYTEST) -m 'cuda and any_order')
	$(if $(DRIVER),$(REVERSED) $(EMULATOR) $(PYTEST) -m 'cuda and any_order')

install-for-tests: .venv/ready
	$(BIN)/pip install $(KEPT_BUILD) --config-settings=cmake.define.DIRAC_BUILD_TESTS=ON '.[test]'

install-for-all-tests: install-for-tests
	$(BIN)/pip install --quiet --group test-all

# OpenMM's libraries come with its own wheels, and must not be copied into ours.
wheel: .venv/ready
	$(BIN)/pip install --quiet 'auditwheel>=6.2' patchelf
	rm -rf build/wheel dist/openmm_dirac-*.whl
	$(BIN)/pip wheel $(KEPT_BUILD) --no-deps --wheel-dir build/wheel .
	for name in Reference CPU OpenCL CUDA; do \
		$(BIN)/python -m zipfile --list build/wheel/*.whl | grep "libOpenMMDirac$$name.so" || \
		{ echo "The $$name back end was not built: see docs/start/install.md" >&2; exit 1; }; done
	$(BIN)/auditwheel repair --wheel-dir dist build/wheel/*.whl \
		--exclude libOpenMM.so --exclude libOpenMMCPU.so --exclude libOpenMMOpenCL.so --exclude libOpenMMCUDA.so

test-wheel: wheel
	.ci/check-wheel dist/openmm_dirac-*.whl

test-conda: wheel
	.ci/check-conda build/wheel/*.whl

lint: install-for-tests
	$(BIN)/pip install --quiet ruff mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	clang-format --dry-run --Werror $(CXX_FILES)
	$(EMULATOR) true
	$(BIN)/python .ci/tidy.py $(JOBS) build/release build/cuda_on_cpu

docs: .venv/docs-ready
	$(BIN)/python .ci/api_reference.py --check
	$(BIN)/mkdocs build

api: .venv/docs-ready
	$(BIN)/python .ci/api_reference.py

sanitize: .venv/ready
	$(CONFIGURE_HOST) -B build/sanitize -DDIRAC_SANITIZE=ON
	cmake --build build/sanitize
	$(CTEST_HOST) --test-dir build/sanitize

# Builds with Clang, runs the threaded tests under ThreadSanitizer, and uses a CMake install as a project would.
test-clang: .venv/ready
	$(CONFIGURE_HOST) -B build/clang -DCMAKE_CXX_COMPILER=clang++ -DDIRAC_SANITIZE_THREADS=ON
	cmake --build build/clang
	TSAN_OPTIONS=halt_on_error=1 DIRAC_TEST_CASES=10 build/clang/tests/cpp/DiracTests --gtest_brief=1 \
		--gtest_filter='*threads*:*Threads*:*Random*' >build/clang/threads.log || { cat build/clang/threads.log; exit 1; }
	tail -n 3 build/clang/threads.log
	cmake --install build/clang --prefix build/clang/installed >/dev/null
	cmake -S tests/cmake -B build/clang/user -G Ninja -DCMAKE_PREFIX_PATH=$(CURDIR)/build/clang/installed \
		-DCMAKE_CXX_COMPILER=clang++ -DCMAKE_CXX_FLAGS=-fsanitize=thread
	cmake --build build/clang/user
	build/clang/user/dumbbell

# Cross-compiles against OpenMM's wheel for ARM, and runs the quick C++ tests under QEMU.
test-arm: .venv/ready
	$(BIN)/pip install --quiet --upgrade --target build/arm/openmm --no-deps --only-binary :all: \
		--platform manylinux_2_34_aarch64 'openmm==8.6.*'
	$(CONFIGURE_HOST) -B build/arm --toolchain cmake/Aarch64.cmake -DDIRAC_GTEST_SOURCE=/usr/src/googletest \
		-DOPENMM_DIR=$(CURDIR)/build/arm/openmm/OpenMM.libs
	cmake --build build/arm
	DIRAC_TEST_CASES=5 qemu-aarch64 -L /usr/aarch64-linux-gnu build/arm/tests/cpp/DiracTests --gtest_brief=1 \
		--gtest_filter='-*OpenCL*:*CUDA*:*_avx*:$(SLOW_WHEN_EMULATED):$(LONG_RUNS)' >build/arm/tests.log || { cat build/arm/tests.log; exit 1; }
	tail -n 3 build/arm/tests.log

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	sed -n '/^requires = /,/^]/s/^ *"\(.*\)",$$/\1/p' pyproject.toml >.venv/build-requirements.txt
	$(BIN)/pip install --quiet --requirement .venv/build-requirements.txt cmake ninja 'pip>=25.1'
	touch $@

.venv/docs-ready: .venv/ready
	$(BIN)/pip install --quiet --group docs
	touch $@

clean:
	rm -rf .venv build dist output
