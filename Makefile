# Every target sets up what it needs, in $(VENV). docs/development.md describes them.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
export PATH := $(BIN):$(PATH)

CYTHON := $(shell find src/bbcm -name '*.pyx' -o -name '*.pxd')
KERNELS := $(wildcard src/bbcm/_kernels/*.[ch] src/bbcm/_kernels/tables/*.h)
BUILT := $(VENV)/.built
TESTABLE := $(BUILT) $(VENV)/.group-test
DEVELOPABLE := $(BUILT) $(VENV)/.group-dev
BASE_REVISION = $(or $(BASE),$(shell cat benchmarks/baseline.txt))

.PHONY: demo test setup lint bench bench-check bench-count bench-baseline bench-smoke bench-history \
	bench-bisect package-check windows-check oldest-check sanitize prove mutate tables accuracy \
	sizes figures docs clean

demo: $(BUILT)
	@$(BIN)/python tools/demo.py

test: $(TESTABLE)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal

setup: $(TESTABLE) $(DEVELOPABLE) $(VENV)/.group-docs

lint: $(DEVELOPABLE)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON)
	$(BIN)/mypy
	$(BIN)/mypy tools/typed_user.py
	PYRIGHT_PYTHON_IGNORE_WARNINGS=1 $(BIN)/pyright --pythonpath $(BIN)/python tools/typed_user.py
	$(BIN)/python tools/check_imports.py

bench: $(TESTABLE)
	$(BIN)/python -m pytest -q --tb=line benchmarks/test_peers.py --benchmark-quiet -k "$(ONLY)"

bench-check: $(TESTABLE)
	$(BIN)/python -m pytest -q --tb=line benchmarks/test_base.py --benchmark-quiet \
		--base "$(BASE_REVISION)" -k "$(ONLY)"

bench-count: $(TESTABLE)
	$(BIN)/python -m pytest -q --tb=no benchmarks/test_counts.py --base "$(BASE_REVISION)" -k "$(ONLY)"

bench-history: $(TESTABLE)
	mkdir -p build/history
	$(BIN)/python -m pytest -q --tb=line benchmarks/test_history.py --benchmark-quiet -k "$(ONLY)" \
		--revisions "$(or $(REVISIONS),$(shell cat benchmarks/releases.txt))" \
		--benchmark-json build/history/results.json
	$(BIN)/python benchmarks/history_page.py build/history/results.json

bench-bisect: $(TESTABLE)
	PYTHONPATH=$(abspath tools) $(BIN)/python benchmarks/find_slowdown.py \
		"$(GOOD)" "$(or $(BAD),HEAD)" "$(ONLY)" --by "$(or $(BY),time)"

bench-baseline:
	revision=$$(git rev-parse --verify "$(or $(BASE),HEAD)^{commit}") \
		&& echo $$revision | tee benchmarks/baseline.txt

bench-smoke: $(TESTABLE)
	$(BIN)/python -m pytest -q benchmarks/test_peers.py --benchmark-disable

package-check: $(DEVELOPABLE)
	$(BIN)/python tools/check_packages.py $(ROUTES)

windows-check: $(TESTABLE)
	PYTHONPATH=tools $(BIN)/python -m windows $(TESTS)

OLDEST_PYTHON ?= python3.10
OLDEST := build/oldest/bin/python
oldest-check:
	$(OLDEST_PYTHON) -m venv build/oldest
	$(OLDEST) -m pip --quiet install "pip>=25.1"
	$(OLDEST) -m pip --quiet install --prefer-binary --group oldest --group test .
	OMP_NUM_THREADS=1 $(OLDEST) -m pytest -q -n auto --dist worksteal $(TESTS)

# The interpreter is not instrumented, so the runtime is preloaded and its leaks are ignored.
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
sanitize: $(TESTABLE)
	rm -rf build/sanitize && mkdir -p build/sanitize/source
	cp -R pyproject.toml setup.py README.md src build/sanitize/source
	CC=gcc CFLAGS="-g -fno-omit-frame-pointer $(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		$(PIP) install --no-deps --target build/sanitize/lib build/sanitize/source
	PYTHONPATH=$(abspath build/sanitize/lib) PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		$(BIN)/python -m pytest -q --capture=sys

prove: $(BUILT)
	$(BIN)/python tools/prove.py

mutate: $(TESTABLE)
	$(BIN)/python tools/mutate.py

tables: $(BUILT)
	$(BIN)/python tools/make_tables.py

accuracy: $(BUILT)
	$(BIN)/python tools/accuracy.py

sizes: $(TESTABLE)
	OMP_NUM_THREADS=1 PYTHONPATH=tools $(BIN)/python -m sizes $(ONLY) $(if $(ARTICLES),--articles $(ARTICLES))

figures: $(TESTABLE)
	$(BIN)/python tools/figures.py

docs: $(BUILT) $(VENV)/.group-docs
	$(BIN)/sphinx-build -q -E --fail-on-warning docs build/docs
	@echo "The site is at build/docs/index.html"

clean:
	rm -rf $(VENV) build dist src/*.egg-info
	find src -name '*.so' -delete

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install "pip>=25.1"
	@touch $@

$(BUILT): $(VENV)/.created pyproject.toml setup.py $(CYTHON) $(KERNELS)
	@echo "Compiling bbcm, which takes a minute or two on two cores"
	@find src -name '*.so' -delete
	$(PIP) install --editable .
	@touch $@

$(VENV)/.group-%: $(VENV)/.created pyproject.toml
	$(PIP) install --group $*
	@touch $@
