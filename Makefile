# Every target sets up what it needs, in $(VENV). `make help` prints the text after each "##".
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
export PATH := $(BIN):$(PATH)
# The tests start many interpreters, each of which would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

CYTHON := $(shell find src/bbcm -name '*.pyx' -o -name '*.px[di]' | sort)
KERNELS := $(wildcard src/bbcm/_kernels/*.[ch] src/bbcm/_kernels/tables/*.h)
BUILT := $(VENV)/.built
TESTABLE := $(BUILT) $(VENV)/.group-test
DEVELOPABLE := $(BUILT) $(VENV)/.group-dev
BASE_REVISION = $(or $(BASE),$(shell cat benchmarks/baseline.txt))

.PHONY: demo help test setup lint bench bench-list bench-check bench-count bench-baseline \
	bench-smoke bench-history bench-bisect package-check windows-check oldest-check sanitize prove \
	mutate tables accuracy sizes figures docs clean FORCE

demo: $(BUILT) ## Evaluate a million points, as float64 and as float32. This is the default
	@$(BIN)/python tools/demo.py

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-16s%s.\n", $$1, $$2 }' Makefile
	@echo
	@echo "ONLY=cdf,isf picks the cases whose names hold cdf or isf."
	@echo "BASE is a Git revision, or a version in benchmarks/releases.txt, such as 0.4.0."

test: $(TESTABLE) ## Run the test suite
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal

setup: $(TESTABLE) $(DEVELOPABLE) $(VENV)/.group-docs ## Install everything that the other targets need

lint: $(DEVELOPABLE) ## Check the style, the types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON)
	$(BIN)/mypy
	$(BIN)/mypy tools/typed_user.py
	PYRIGHT_PYTHON_IGNORE_WARNINGS=1 $(BIN)/pyright --pythonpath $(BIN)/python tools/typed_user.py
	$(BIN)/python tools/check_imports.py

bench: $(TESTABLE) ## Time each case beside its peers. Takes ONLY
	$(BIN)/python -m pytest -q --tb=line benchmarks/test_peers.py --benchmark-quiet --only "$(ONLY)"

bench-list: $(TESTABLE) ## List the cases. Takes ONLY
	@PYTHONPATH=tools $(BIN)/python benchmarks/selection.py "$(ONLY)"

bench-check: $(TESTABLE) ## Compare time and memory with another revision's. Takes BASE and ONLY
	$(BIN)/python -m pytest -q --tb=line benchmarks/test_base.py --benchmark-quiet \
		--base "$(BASE_REVISION)" --only "$(ONLY)"

bench-count: $(TESTABLE) ## Compare instructions with another revision's. Takes BASE and ONLY
	$(BIN)/python -m pytest -q --tb=no benchmarks/test_counts.py --base "$(BASE_REVISION)" --only "$(ONLY)"

bench-history: $(TESTABLE) ## Chart each case over the releases. Takes REVISIONS="a b c" and ONLY
	mkdir -p build/history
	$(BIN)/python -m pytest -q --tb=line benchmarks/test_history.py --benchmark-quiet --only "$(ONLY)" \
		--revisions "$(or $(REVISIONS),$(shell awk '{ print $$NF }' benchmarks/releases.txt))" \
		--benchmark-json build/history/results.json
	$(BIN)/python benchmarks/history_page.py build/history/results.json

bench-bisect: $(TESTABLE) ## Name the commit that slowed one case. Needs GOOD and ONLY; takes BAD and BY=count
	PYTHONPATH=$(abspath tools) $(BIN)/python benchmarks/find_slowdown.py \
		"$(GOOD)" "$(or $(BAD),HEAD)" "$(ONLY)" --by "$(or $(BY),time)"

bench-baseline: ## Make HEAD, or BASE, the default BASE
	revision=$$(cd benchmarks && $(PYTHON) -c 'import track; print(track.commit_of("$(or $(BASE),HEAD)"))') \
		&& echo $$revision | tee benchmarks/baseline.txt

bench-smoke: $(TESTABLE) ## Run each case once, untimed. Takes ONLY
	$(BIN)/python -m pytest -q benchmarks/test_peers.py --benchmark-disable --only "$(ONLY)"

package-check: $(DEVELOPABLE) ## Install the wheel, the sdist and a Git URL, and use each. Takes ROUTES
	$(BIN)/python tools/check_packages.py $(ROUTES)

windows-check: $(TESTABLE) ## Build for Windows, and test under Wine. Takes TESTS
	PYTHONPATH=tools $(BIN)/python -m windows $(TESTS)

OLDEST_PYTHON ?= python3.10
OLDEST := build/oldest/bin/python
oldest-check: ## Test with the least versions allowed. Takes OLDEST_PYTHON and TESTS
	$(OLDEST_PYTHON) -m venv build/oldest
	$(OLDEST) -m pip --quiet install "pip>=25.1"
	$(OLDEST) -m pip --quiet install --prefer-binary --group oldest --group test .
	OMP_NUM_THREADS=1 $(OLDEST) -m pytest -q -n auto --dist worksteal $(TESTS)

# The interpreter is not instrumented, so the runtime is preloaded and its leaks are ignored.
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
sanitize: $(TESTABLE) ## Test under AddressSanitizer and UBSan
	rm -rf build/sanitize && mkdir -p build/sanitize/source
	cp -R pyproject.toml setup.py README.md src build/sanitize/source
	CC=gcc CFLAGS="-g -fno-omit-frame-pointer $(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		$(PIP) install --no-deps --target build/sanitize/lib build/sanitize/source
	PYTHONPATH=$(abspath build/sanitize/lib) PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		$(BIN)/python -m pytest -q --capture=sys

prove: $(BUILT) ## Check the proof that the ufuncs err by under an ulp
	$(BIN)/python tools/prove.py

mutate: $(TESTABLE) ## Remove each error term in turn, and expect a failing test
	$(BIN)/python tools/mutate.py

tables: $(BUILT) ## Write the kernels' tables again
	$(BIN)/python tools/make_tables.py

accuracy: $(BUILT) ## Measure the errors that the proof leaves out
	$(BIN)/python tools/accuracy.py

sizes: $(TESTABLE) ## Measure the tests' levels and power. Takes ONLY, as names of tables
	$(if $(ONLY),,OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal -m slow)
	OMP_NUM_THREADS=1 PYTHONPATH=tools $(BIN)/python -m sizes $(ONLY) $(if $(ARTICLES),--articles $(ARTICLES))

figures: $(TESTABLE) ## Draw the manual's pictures
	$(BIN)/python tools/figures.py

docs: $(BUILT) $(VENV)/.group-docs ## Build the manual
	$(BIN)/sphinx-build -q -E --fail-on-warning docs build/docs
	@echo "The site is at build/docs/index.html"

clean: ## Remove the environment and all that was built
	rm -rf $(VENV) build dist src/*.egg-info
	find src -name '*.so' -delete

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install "pip>=25.1"
	@touch $@

# A change of flags or of requirements compiles everything, with the tools that later builds use.
$(VENV)/.installed: $(VENV)/.group-build setup.py
	@echo "Compiling bbcm, which takes a minute or two on two cores"
	@rm -rf build/cython
	$(PIP) install --no-build-isolation --editable .
	@touch $@

# setup.py compiles only the modules that are older than their sources.
$(BUILT): $(VENV)/.installed $(VENV)/.sources $(CYTHON) $(KERNELS)
	@$(BIN)/python setup.py --quiet build_ext --build-lib src
	@touch $@

# This list is renewed when a source is added, moved or deleted, which no file's date would show.
$(VENV)/.sources: $(VENV)/.created FORCE
	@echo $(CYTHON) $(KERNELS) | cmp -s - $@ || echo $(CYTHON) $(KERNELS) > $@

$(VENV)/.group-%: $(VENV)/.created pyproject.toml
	$(PIP) install --group $*
	@touch $@
