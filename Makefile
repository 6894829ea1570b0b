# Each target does its own set-up, in .venv. See docs/install.md.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
export PIP_DISABLE_PIP_VERSION_CHECK := 1
# pip compiles no bytecode here, so Python must keep that of the few modules which are imported.
unexport PYTHONDONTWRITEBYTECODE
PIP := $(BIN)/python -m pip

# The x86-64 levels to compile. Each costs a minute or more in each precision, so only a wheel gets them all.
ALL_BUILDS := baseline,v3,v4
cpu_has = $(shell grep -qsw $(1) /proc/cpuinfo && echo yes)
BEST_BUILD = $(if $(call cpu_has,avx512vl),v4,$(if $(call cpu_has,avx2),v3,baseline))

USABLE_BUILDS = baseline$(if $(call cpu_has,avx2),$(comma)v3)$(if $(call cpu_has,avx512vl),$(comma)v4)
comma := ,
BOTH := double,single

# With the tools in .venv and one folder to build in, only what has changed is compiled again.
build_options = --no-build-isolation -Cbuild-dir=build/extension -Csetup-args=-Dbuilds=$(1) -Csetup-args=-Dprecisions=$(2)
BUILD_REQUIRES = $(shell $(PYTHON) -c \
	'import shlex, tomllib; print(shlex.join(tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"]))')

.PHONY: help demo install test lint test-fortran test-python test-builds wheel sdist clean system install-test
.NOTPARALLEL:

help:
	@echo "make demo    install sphcore in $(VENV) and simulate convection in a shell"
	@echo "make install install it there in both precisions"
	@echo "make test    run the linters, the type checker, the Fortran tests and pytest"
	@echo "make wheel   build a wheel that needs no compiler, in dist/"
	@echo "make sdist   pack the committed source, in dist/"
	@echo "make clean   remove $(VENV), build/ and dist/"

demo: $(VENV)/.build-tools
	@echo "==> Compiling sphcore, and installing it in $(VENV) with the dependencies in pyproject.toml"
	@$(PIP) install --quiet --no-compile $(call build_options,$(BEST_BUILD),double) .
	$(BIN)/sphcore run convection --rayleigh 3e4 --until 200

install: $(VENV)/.build-tools
	@echo "==> Compiling sphcore in both precisions, and installing it in $(VENV)"
	@$(PIP) install --quiet $(call build_options,$(BEST_BUILD),$(BOTH)) .

# The Fortran tests compile while pip and mypy leave a core idle.
test: $(VENV)/.build-tools
	@mkdir -p build
	@$(MAKE) --no-print-directory test-fortran > build/test-fortran.log 2>&1 & fortran=$$!; \
	$(MAKE) --no-print-directory lint test-python; status=$$?; \
	wait $$fortran || status=1; cat build/test-fortran.log; exit $$status

lint: install-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/fortitude check fortran tests/fortran benchmarks
	$(BIN)/mypy

# With bounds checks and floating-point traps. The optimised core is what pytest runs.
test-fortran: $(VENV)/.build-tools
	$(BIN)/meson setup --reconfigure build/fortran -Dextension=false
	$(BIN)/meson test -C build/fortran --print-errorlogs

test-python: install-test
	$(BIN)/pytest -n 2

# Every build that this processor runs, against the best one.
test-builds: $(VENV)/.build-tools
	@$(PIP) install --quiet $(call build_options,$(USABLE_BUILDS),$(BOTH)) '.[test]'
	$(BIN)/pytest -n 2 tests/parallel

wheel: $(VENV)/.build-tools
	@echo "==> Installing in $(VENV): auditwheel patchelf"
	@$(PIP) install --quiet auditwheel patchelf
	@echo "==> Compiling the wheel, and packing the Fortran runtime into it"
	@rm -rf build/wheel
	@$(PIP) wheel --quiet --no-deps --wheel-dir build/wheel $(call build_options,$(ALL_BUILDS),$(BOTH)) .
	$(BIN)/auditwheel repair --wheel-dir dist build/wheel/*.whl

sdist: $(VENV)/.build-tools
	@echo "==> Installing in $(VENV): build"
	@$(PIP) install --quiet build
	$(BIN)/python -m build --sdist --no-isolation

clean:
	rm -rf $(VENV) build dist

install-test: $(VENV)/.build-tools
	@echo "==> Compiling sphcore, and installing it in $(VENV) with the test extra of pyproject.toml"
	@$(PIP) install --quiet --no-compile $(call build_options,$(BEST_BUILD),$(BOTH)) '.[test]'

$(VENV)/.build-tools: pyproject.toml | system
	@echo "==> Installing in $(VENV):" $(BUILD_REQUIRES) ninja
	@$(PYTHON) -m venv $(VENV)
	@$(PIP) install --quiet --no-compile $(BUILD_REQUIRES) ninja 'pip>=23.1'
	@touch $@

system:
	@sh tools/system-packages.sh $(PYTHON)
