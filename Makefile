PYTHON ?= python3
BIN := .venv/bin
# One test process for each core, so that their own threads would only compete.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# glibc would hand each large array back to the system, and page faults take a tenth of the time.
KEEP_MEMORY := MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=1073741824
WORKERS := -n auto --dist worksteal
# Many images set this. Each of the tests' many fresh processes would then compile scipy again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-oldest test-oldest-openturns lint docs printed gallery wheel \
  test-installs test-bounds benchmarks benchmarks-quick

demo: .venv/.product
	$(BIN)/python examples/quickstart.py

test: .venv/.test
	$(ONE_THREAD) $(KEEP_MEMORY) $(BIN)/python -m pytest $(WORKERS) -m "not long"

test-long: .venv/.test
	$(ONE_THREAD) $(KEEP_MEMORY) $(BIN)/python -m pytest $(WORKERS) -m long

# Only the host is replaced, so that the kernels that are compiled already serve.
# That host takes ten times as long to validate a law, so one is validated. test-oldest has them all.
test-oldest-openturns: .venv/oldest-openturns/.installed
	$(ONE_THREAD) PYTHONPATH=$(CURDIR)/$(<D) $(BIN)/python -m pytest \
	  -k "not test_distribution_validation or qrgmm" \
	  tests/openturns/test_algorithms.py tests/openturns/test_distributions.py \
	  tests/inputs/test_conditioning.py::test_students_spread_grows_with_two_kept_inputs \
	  tests/emulators/spce/test_exports.py::test_dependent_inputs_keep_their_law_in_openturns

.venv/oldest-openturns/.installed: .venv/.test
	rm -rf $(@D)
	$(BIN)/python -m pip install --quiet --no-compile --no-deps --target $(@D) \
	  $$(sed -n 's/ *"openturns>=\(.*\)",/openturns==\1/p' pyproject.toml)
	touch $@

# The lowest versions that pyproject.toml allows, OpenTURNS 1.26 among them.
test-oldest: .venv-oldest/.test
	$(ONE_THREAD) PYTHONPATH=$(CURDIR) NUMBA_CACHE_DIR=$(CURDIR)/.venv-oldest/kernels \
	  .venv-oldest/bin/python -m pytest $(WORKERS) $(TESTS)

# A kernel that leaves its arrays then raises, where it would corrupt another library's memory.
test-bounds: .venv/.test
	$(ONE_THREAD) NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(CURDIR)/.venv/checked-kernels \
	  $(BIN)/python -m pytest $(WORKERS) $(TESTS)

.venv-oldest/.test: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > .venv-oldest/pins.txt
	.venv-oldest/bin/python -m pip install --quiet --no-compile --requirement .venv-oldest/pins.txt \
	  distributed hypothesis mpmath pandas polars pyarrow pytest pytest-xdist scikit-learn xarray
	touch $@

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.test
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

# Writes what the manual's code prints into its pages.
printed: .venv/.test
	$(ONE_THREAD) $(BIN)/python -m docs.printed

gallery: .venv/.product
	for example in examples/*.py; do $(BIN)/python $$example || exit 1; \
	  cp output/$$(basename $$example .py).png docs/gallery/; done

wheel: .venv/.test
	rm -rf build/lib dist
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist .
	$(BIN)/python tests/check_wheel.py dist/*.whl

test-installs: .venv/.test
	$(BIN)/python -m tests.check_installs

benchmarks: .venv/.benchmarks .venv/peers/.installed
	$(ONE_THREAD) $(BIN)/python -m benchmarks $(TABLES)

benchmarks-quick: .venv/.test .venv/peers/.installed
	$(ONE_THREAD) $(BIN)/python -m benchmarks --quick

# Two of the peers install their own tests and docs, which would hide our folders of those names.
.venv/peers/.installed: benchmarks/peers/requirements.txt | $(BIN)/python
	rm -rf $(@D)
	$(BIN)/python -m pip install --quiet --no-compile --no-deps --target $(@D) --requirement $<
	rm -rf $(@D)/tests $(@D)/docs $(@D)/examples
	echo ../../../peers > $$(echo .venv/lib/python*/site-packages)/peers.pth
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@
