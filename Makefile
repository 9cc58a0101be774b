# Every target sets up what it needs in a virtual environment.
PYTHON ?= python3
VENV ?= .venv
# The compiler for `test-parts` and `test-portable`. Name another than the default to check both.
PARTS_CXX ?= $(CXX)
export PATH := $(abspath $(VENV))/bin:$(PATH)

# With ccache, the package, build/release, the wheel and the git install share one compilation.
# They must then have the same flags, and each build in build/NAME under its copy of the source.
ifneq ($(shell command -v ccache),)
export CMAKE_CXX_COMPILER_LAUNCHER := $(abspath tests/packaging/cached.sh)
# Left alone, pip and CMake call one compiler by two names, which ccache tells apart.
export CXX
endif
export SKBUILD_BUILD_DIR := build/python
export CMAKE_ARGS = -DCMAKE_COMPILE_WARNING_AS_ERROR=$(STRICT)
# A newer compiler's warning stops the checks, but not someone who only wants the package.
STRICT := OFF
setup lint test test-%: STRICT := ON

PIP := $(VENV)/bin/python -m pip install --quiet
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp -name '*.?pp' -o -name '*.in')
CPP_FILES := $(shell find bench cpp tests -name '*.?pp')
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
# Instrumented code is slow to compile. These keep every check but make less code: the vector
# functions are not forced inline, and with Clang each of ASan's checks is a call.
SANITIZED = -O1 $(SANITIZERS) -Dalways_inline=unused \
	$(if $(findstring clang,$(PARTS_CXX)),-fsanitize-address-outline-instrumentation)
EXTRAS := dask,excel,parquet,plot,quantlib,xarray
CTEST := --parallel 2 --output-on-failure
# A process per core, each with one thread unless a test asks for more.
PYTEST := OMP_NUM_THREADS=1 pytest --numprocesses auto --maxprocesses 8 --dist worksteal
PARTS = build/parts-$(notdir $(PARTS_CXX))
PORTABLE = build/portable-$(notdir $(PARTS_CXX))
STUBS := python/hestoncore/_core.pyi
SITE = $(shell $(VENV)/bin/python -c "import sysconfig; print(sysconfig.get_path('purelib'))")
CONFIGURE = cmake -S . -G Ninja --log-level=WARNING -DCMAKE_PREFIX_PATH=$(SITE) -DHESTONCORE_TESTS=ON
WITH_PARTS = -DHESTONCORE_EXTRA_PARTS=$(abspath tests/parts) -DHESTONCORE_PYTHON=ON \
	-Dpybind11_DIR=$(SITE)/pybind11/share/cmake/pybind11

.PHONY: demo setup wheel test test-python test-cpp test-release test-portable test-parts test-embedding
.PHONY: test-install test-oldest test-seeds build-portable build-parts
.PHONY: lint lint-python lint-cpp format stubs microbench bench latency study clean

demo: $(VENV)/.installed
	hestoncore demo --report build/demo.html

# Everything that pip installs for the checks. After it, they can run side by side.
setup: $(VENV)/.installed $(VENV)/.group-test $(VENV)/.group-lint $(VENV)/.group-wheel

# Built from the source distribution, and repaired so that it carries OpenMP's library.
wheel: $(VENV)/.group-wheel
	rm -rf build/wheel dist && mkdir -p build
	python -m build --outdir build/wheel >build/wheel.log 2>&1 || { cat build/wheel.log; exit 1; }
	auditwheel repair --wheel-dir dist build/wheel/*.whl

test: test-cpp test-embedding test-python test-parts

test-python: $(VENV)/.installed $(VENV)/.group-test
	$(PYTEST)

# Finds the tests that lean on one seed or one instruction set.
test-seeds: test-release $(VENV)/.installed $(VENV)/.group-test
	for shift in $(or $(SHIFTS),1 2 3); do \
		SEED_SHIFT=$$shift ctest --test-dir build/release $(CTEST) && $(PYTEST) --seed-shift $$shift || exit; \
	done
	HESTONCORE_ISA=baseline $(PYTEST)

test-cpp: test-release test-portable

test-release: $(VENV)/.group-build
	$(CONFIGURE) -B build/release -DCMAKE_COMPILE_WARNING_AS_ERROR=ON
	cmake --build build/release
	ctest --test-dir build/release $(CTEST)

# Has no OpenMP, runs the 512-bit kernels on any machine, and is sanitised.
build-portable: $(VENV)/.group-build
	CXX=$(PARTS_CXX) $(CONFIGURE) -B $(PORTABLE) -DHESTONCORE_OPENMP=OFF \
		-DHESTONCORE_EMULATE_AVX512=ON -DCMAKE_CXX_FLAGS_RELEASE='$(SANITIZED)'
	cmake --build $(PORTABLE)

test-portable: build-portable
	ctest --test-dir $(PORTABLE) $(CTEST)

build-parts: $(VENV)/.group-build
	CXX=$(PARTS_CXX) $(CONFIGURE) -B $(PARTS) $(WITH_PARTS) -DCMAKE_COMPILE_WARNING_AS_ERROR=ON
	cmake --build $(PARTS)

# Tests the package with the example parts. -S keeps the editable installation out of sight.
test-parts: build-parts $(VENV)/.installed $(VENV)/.group-test
	ctest --test-dir $(PARTS) $(CTEST)
	rm -rf $(PARTS)/site && mkdir $(PARTS)/site && cp -R python/hestoncore $(PARTS)/site
	cp $(PARTS)/_core.*.so $(PARTS)/site/hestoncore
	PYTHONPATH=$(PARTS)/site:$(SITE) python -S -m pytest tests/parts/test_parts.py tests/model/filters

test-embedding: test-release $(VENV)/.installed
	CMAKE_PREFIX_PATH=$(SITE) bash tests/packaging/embedding.sh

test-install: wheel
	bash tests/packaging/install.sh

test-oldest: wheel
	bash tests/packaging/oldest.sh

lint: lint-cpp lint-python

lint-python: $(VENV)/.installed $(VENV)/.group-lint
	ruff check .
	ruff format --check .
	mypy
	python -m mypy.stubtest hestoncore._core --allowlist tests/packaging/stubtest-allowlist.txt

lint-cpp: $(VENV)/.group-build $(VENV)/.group-lint
	clang-format --dry-run --Werror $(CPP_FILES)
	$(CONFIGURE) -B build/tidy $(WITH_PARTS) -DHESTONCORE_OPENMP=OFF -DHESTONCORE_UNITY=ON \
		-DCMAKE_EXPORT_COMPILE_COMMANDS=ON
	python tests/packaging/tidy.py build/tidy $(filter %.cpp,$(CPP_FILES))

format: $(VENV)/.group-lint
	ruff check --fix-only .
	ruff format .
	clang-format -i $(CPP_FILES)

# Rewrites the extension's type information after a change to the bindings.
stubs: $(VENV)/.installed $(VENV)/.group-lint
	pybind11-stubgen hestoncore._core --output-dir python
	sed -i.bak -E -f tests/packaging/stubs.sed $(STUBS)
	rm $(STUBS).bak
	ruff check --fix-only --unsafe-fixes $(STUBS)
	ruff format $(STUBS)

microbench: $(VENV)/.installed $(VENV)/.group-test
	pytest bench --benchmark-columns=min,median --benchmark-sort=min

bench: $(VENV)/.installed $(VENV)/.peers
	python -m bench.speed $(PART)

latency: $(VENV)/.installed
	$(CONFIGURE) -B build/release
	cmake --build build/release --target update_latency
	python -m bench.latency build/release/tests/cpp/update_latency

study: $(VENV)/.installed $(VENV)/.group-bench
	python -m bench.studies.$(NAME)

clean:
	rm -rf build dist $(VENV)

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(PIP) 'pip>=25.1'
	touch $@

$(VENV)/.group-%: pyproject.toml $(VENV)/.created
	$(PIP) --group $*
	touch $@

$(VENV)/.installed: $(SOURCES) $(VENV)/.group-build
	$(PIP) --no-build-isolation --editable '.[$(EXTRAS)]'
	touch $@

# particles pins an old NumPy, but runs on the new one.
$(VENV)/.peers: $(VENV)/.group-bench
	$(PIP) --no-deps particles
	touch $@
