# Every target sets up what it needs in a virtual environment.
PYTHON ?= python3
VENV ?= .venv
export PATH := $(abspath $(VENV))/bin:$(PATH)

PIP := $(VENV)/bin/python -m pip install --quiet
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp -name '*.?pp')
CPP_FILES := $(shell find bench cpp tests/cpp -name '*.?pp')
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
EXTRAS := dask,excel,plot,xarray
STUBS := python/hestoncore/_core.pyi
SITE = $(shell $(VENV)/bin/python -c "import sysconfig; print(sysconfig.get_path('purelib'))")
CONFIGURE = cmake -S . -G Ninja --log-level=WARNING -DCMAKE_PREFIX_PATH=$(SITE) -DHESTONCORE_TESTS=ON

.PHONY: demo test test-python test-cpp test-embedding test-install lint format stubs microbench bench latency study clean

demo: $(VENV)/.installed
	hestoncore demo --report build/demo.html

test: test-cpp test-embedding test-python

test-python: $(VENV)/.installed $(VENV)/.group-test
	pytest

# The second build has no OpenMP, runs the 512-bit kernels on any machine, and is sanitised.
test-cpp: $(VENV)/.group-build
	$(CONFIGURE) -B build/release -DCMAKE_COMPILE_WARNING_AS_ERROR=ON
	cmake --build build/release
	ctest --test-dir build/release --output-on-failure
	$(CONFIGURE) -B build/portable -DHESTONCORE_OPENMP=OFF -DHESTONCORE_EMULATE_AVX512=ON \
		-DCMAKE_CXX_FLAGS_RELEASE='-O1 $(SANITIZERS)'
	cmake --build build/portable
	ctest --test-dir build/portable --output-on-failure

test-embedding: test-cpp $(VENV)/.installed
	CMAKE_PREFIX_PATH=$(SITE) bash tests/embedding.sh

test-install: $(VENV)/.group-lint
	bash tests/install.sh

lint: $(VENV)/.installed $(VENV)/.group-lint
	ruff check .
	ruff format --check .
	mypy
	python -m mypy.stubtest hestoncore._core --allowlist tests/stubtest-allowlist.txt
	clang-format --dry-run --Werror $(CPP_FILES)
	$(CONFIGURE) -B build/tidy -DHESTONCORE_OPENMP=OFF -DHESTONCORE_PYTHON=ON \
		-Dpybind11_DIR=$(SITE)/pybind11/share/cmake/pybind11 -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
	printf '%s\n' $(filter %.cpp,$(CPP_FILES)) | xargs -n 1 -P 2 clang-tidy --quiet -p build/tidy

format: $(VENV)/.group-lint
	ruff check --fix-only .
	ruff format .
	clang-format -i $(CPP_FILES)

# Rewrites the extension's type information after a change to the bindings. The generator writes
# enumerations in a form that type checkers no longer accept, which sed mends.
stubs: $(VENV)/.installed $(VENV)/.group-lint
	pybind11-stubgen hestoncore._core --output-dir python
	sed -i.bak -E 's/^(    [a-z_]+): typing.ClassVar.*/\1 = .../; /@classmethod/,/\.\.\./d' $(STUBS)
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
	$(PIP) --no-build-isolation --config-settings=build-dir=build/python --editable '.[$(EXTRAS)]'
	touch $@

# particles pins an old NumPy, but runs on the new one.
$(VENV)/.peers: $(VENV)/.group-bench
	$(PIP) --no-deps particles
	touch $@
