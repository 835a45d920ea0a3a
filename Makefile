# Everything uses the release profile, so that HiGHS is compiled once.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
FUZZ_SECONDS ?= 900
POLYCUT_INSTANCES ?= $(wildcard ../shared/instances)
LINT_TOOLS := build/lint-venv/bin
WARNINGS := -Wall -Wextra -Wpedantic -Werror
VALGRIND := valgrind --quiet --error-exitcode=99 --leak-check=full \
	--show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect

# The library without HiGHS has the same file names, so it gets a directory of its own.
FULL := $(abspath $(CARGO_TARGET_DIR))/release
PURE_TARGET := $(abspath $(CARGO_TARGET_DIR))/no-highs
PURE := $(PURE_TARGET)/release

ifeq ($(shell uname -s),Darwin)
STATIC_NEEDS := -lc++
else
STATIC_NEEDS := -lstdc++ -ldl
# The SCIP 9 of the wheel has no search path for the libraries beside it.
INHERITED_RPATH := -Wl,--disable-new-dtags
endif

vpath %.c c_examples tests/c
vpath %.cpp c_examples tests/c
C_NAMES := $(basename $(notdir $(wildcard c_examples/*.c tests/c/*.c)))
NAMES := $(C_NAMES) $(basename $(notdir $(wildcard c_examples/*.cpp tests/c/*.cpp)))
HEADERS := include/polycut.h $(wildcard include/polycut/*.hpp include/polycut/detail/*.hpp tests/c/*.h)

SHARED := $(addprefix build/c/shared/,$(NAMES))
STATIC := $(addprefix build/c/static/,$(NAMES))
AS_CXX := $(addprefix build/c/as-cxx/,$(C_NAMES))
NO_HIGHS := $(addprefix build/c/no-highs/,$(filter-out whole_model,$(NAMES)))

# Each SCIP is that of a PySCIPOpt wheel, in an environment of its own.
SCIPS := scip10 scip9
SCIP_HEADERS := build/scip-headers
CONDA_SCIP ?= $(abspath build/conda-scip)
CONDA_HIGHS ?= $(abspath build/conda-highs)
SCIP_EXAMPLE := c_examples/scip/portfolio.c
WITH_SCIP := $(foreach scip,$(SCIPS),build/c/$(scip)/portfolio)
BIN_PACKING := $(foreach scip,$(SCIPS),build/c/$(scip)/bin_packing)
scip_library = $(abspath $(shell find build/$(1) -name 'libscip[-.]*'))

# Each release's C and C++ examples are compiled with its own header, and with the current one.
RELEASES := $(patsubst %/,%,$(wildcard tests/released/*/))
RELEASED_C := $(wildcard $(foreach kind,*.c *.cpp scip/*.c,$(RELEASES:=/c_examples/$(kind))))
released_with = $(patsubst tests/released/%,build/released/$(1)/%,$(basename $(RELEASED_C)))
RELEASED := $(call released_with,own-header) $(call released_with,new-header)

HEADER_DIR = include
AS_C99 = $(CC) -std=c99 -g $(WARNINGS) -I$(HEADER_DIR) $(CFLAGS) $< -o $@
AS_CXX17 = $(CXX) -std=c++17 -g $(WARNINGS) -I$(HEADER_DIR) $(CXXFLAGS) -x c++ $< -x none -o $@
link_shared = -L$(1) -Wl,-rpath,$(1) -lpolycut -lm -pthread
link_scip = -isystem $(SCIP_HEADERS) $(call scip_library,$(1)) \
	-Wl,-rpath,$(dir $(call scip_library,$(1))) $(INHERITED_RPATH)
LINK_STATIC := $(FULL)/libpolycut.a $(STATIC_NEEDS) -lm -pthread
install_wheel = build/$(1)/bin/python -m pip install --quiet --no-deps --force-reinstall build/wheel/*.whl

# Runs each program in $(2) under the command $(1), and shows the output of one that fails.
run_all = @for program in $(2); do \
	if $(1) $$program >$$program.log 2>&1; then echo "ok    $$program"; \
	else cat $$program.log; echo "FAIL  $$program"; exit 1; fi; done

.PHONY: build build-with-tests build-no-highs run test test-rust test-differential test-c test-scip-c test-conda-scip test-python test-skfolio test-old-cvxpy test-no-highs \
	wheel release-wheel valgrind fuzz lint lint-python header options bench bench-kernel bench-reading bench-scaling root-gaps test-install test-install-no-highs test-released abi \
	test-install-installed-highs licenses

build:
	@scripts/setup.sh build
	$(CARGO) build --release --locked

# The tests' dependencies change the features of shared crates; one call for both compiles those crates once.
build-with-tests:
	@scripts/setup.sh build
	$(CARGO) build --release --locked --lib --bins --tests

build-no-highs:
	$(CARGO) build --release --locked --no-default-features --lib --target-dir $(PURE_TARGET)

run: build
	scripts/demo.sh

test: test-rust test-c test-scip-c test-python

test-rust: build-with-tests $(foreach scip,$(SCIPS),build/$(scip)/installed.txt)
	POLYCUT_SCIP_LIBRARY=$(call scip_library,scip10) $(CARGO) test --release --locked
	POLYCUT_SCIP_LIBRARY=$(call scip_library,scip9) $(CARGO) test --release --locked --lib -- scip hard first ray
ifneq ($(POLYCUT_INSTANCES),)
	POLYCUT_INSTANCES=$(abspath $(POLYCUT_INSTANCES)) $(CARGO) test --release --locked --test cli -- --ignored
endif
	$(CARGO) run --release --locked --example returns -- examples/returns.csv | grep '^optimal: value at risk 4.11%$$'

# 20,000 models on both hosts, at every level of cuts and with each relaxation, and 10,000 that are written for PySCIPOpt.
test-differential: build-with-tests build/scip10/installed.txt
	POLYCUT_DRAWS=50 $(MAKE) test-python PYTEST="python/tests/test_differential.py python/tests/test_bad_numbers.py"
	POLYCUT_DRAWS=100 POLYCUT_SCIP_LIBRARY=$(call scip_library,scip10) $(CARGO) test --release --locked --lib -- at_every_level with_the_search every_relaxation

test-c: $(SHARED) $(STATIC) $(AS_CXX)
	$(call run_all,,$^)

test-scip-c: $(WITH_SCIP) $(BIN_PACKING)
	$(call run_all,,$(WITH_SCIP))
	for program in $(BIN_PACKING); do $$program --compare 30 100 || exit 1; done
	@for compiler in "$(CC) -std=c99" "$(CXX) -std=c++17 -x c++"; do \
		for order in "polycut.h -include scip/scip.h" "scip/scip.h -include polycut.h"; do \
			$$compiler $(WARNINGS) -fsyntax-only -Iinclude -isystem $(SCIP_HEADERS) -include $$order $(SCIP_EXAMPLE) || exit 1; \
		done; done; echo "ok    polycut.h before and after SCIP's headers"

# conda-forge's SCIP needs a newer C++ runtime than most systems have, which polycut must leave it free to load.
test-conda-scip: $(SCIP_EXAMPLE) $(FULL)/libpolycut.a $(CONDA_SCIP)/lib/libscip.so
	@mkdir -p build/c
	$(CC) -std=c99 $(WARNINGS) -Iinclude -isystem $(CONDA_SCIP)/include $< -o build/c/conda-scip \
		$(call link_shared,$(FULL)) -L$(CONDA_SCIP)/lib -Wl,-rpath,$(CONDA_SCIP)/lib -lscip
	$(call run_all,,build/c/conda-scip)
	POLYCUT_SCIP_LIBRARY=$(CONDA_SCIP)/lib/libscip.so $(FULL)/polycut solve examples/portfolio.cbf --host scip --json
	env -i CONDA_PREFIX=$(CONDA_SCIP) $(FULL)/polycut solve examples/portfolio.cbf --host scip --json

$(CONDA_SCIP)/lib/libscip.so:
	micromamba create --yes --quiet --prefix $(CONDA_SCIP) --channel conda-forge scip

$(CONDA_HIGHS)/lib/libhighs.so:
	micromamba create --yes --quiet --prefix $(CONDA_HIGHS) --channel conda-forge 'highs>=1.15'

# PYTEST takes more flags, such as -k restart.
test-python: wheel $(SCIP_HEADERS) $(foreach scip,$(SCIPS),build/$(scip)/installed.txt)
	for scip in $(SCIPS); do \
		$(call install_wheel,$$scip) && \
		POLYCUT_BUILD=$(FULL) build/$$scip/bin/python -m pytest $(PYTEST) || exit 1; done

# skfolio brings cvxpy-base, which overwrites the files of cvxpy, so it has an environment of its own.
test-skfolio: wheel build/skfolio/installed.txt
	$(call install_wheel,skfolio)
	build/skfolio/bin/python -c 'import skfolio, polycut.cvxpy'
	build/skfolio/bin/python -m pytest python/tests/test_portfolio_libraries.py -k skfolio
	build/skfolio/bin/python tests/released/examples.py $(wildcard $(RELEASES:=/examples/skfolio_*.py))

# The oldest CVXPY that pyproject.toml allows. Its interface for solvers differs from the newest one's.
test-old-cvxpy: wheel build/old-cvxpy/installed.txt
	$(call install_wheel,old-cvxpy)
	build/old-cvxpy/bin/python -m pytest python/tests/test_cvxpy_solver.py python/tests/test_rounded.py

# With --tests, Cargo has nothing left to compile.
wheel: build-with-tests build/scip10/installed.txt
	rm -rf build/wheel
	CARGO_TARGET_DIR=$(abspath $(CARGO_TARGET_DIR)) POLYCUT_CARGO_FLAGS=--tests \
		build/scip10/bin/python -m pip wheel --quiet --no-deps --wheel-dir build/wheel .

# It has compilers and a target directory of its own, so it compiles HiGHS once more.
release-wheel:
	scripts/release-wheel.sh

# The released hosts are part of test-install, and the pickles of test-python.
test-released: $(RELEASED) wheel
	$(call run_all,,$(RELEASED))
	$(CARGO) test --release --locked --test released_api
	for page in $(RELEASES:=/lib.md); do \
		rustdoc --test --edition 2024 --extern polycut=$(FULL)/libpolycut.rlib -L dependency=$(FULL)/deps $$page \
		|| exit 1; done
	$(call install_wheel,scip10)
	build/scip10/bin/python tests/released/examples.py $(wildcard $(RELEASES:=/examples/*.py))

test-no-highs: $(NO_HIGHS)
	$(call run_all,,$^)

# With --tests, Cargo has nothing left to compile. SCIP takes part once test-conda-scip has installed it.
test-install: build-with-tests
	@scripts/setup.sh hosts python
	python3 tests/abi/test_check.py
	python3 scripts/licenses.py --check
	grep -qxF "  version: $$($(FULL)/polycut --version | cut -d ' ' -f 2)" recipe/recipe.yaml
	CONDA_SCIP=$(if $(wildcard $(CONDA_SCIP)/lib/libscip.so),$(CONDA_SCIP)) \
		CARGO_TARGET_DIR=$(abspath $(CARGO_TARGET_DIR)) POLYCUT_CARGO_FLAGS=--tests tests/install/run.sh

# Only the linking is under test, so polycut's own code is not optimised.
test-install-installed-highs: $(CONDA_HIGHS)/lib/libhighs.so
	@scripts/setup.sh build hosts python
	CARGO_TARGET_DIR=$(abspath $(CARGO_TARGET_DIR)) POLYCUT_CARGO_FLAGS=--config=profile.release.package.polycut.opt-level=0 \
		tests/install/run.sh installed-highs $(CONDA_HIGHS)

test-install-no-highs:
	@scripts/setup.sh build hosts python
	CARGO_TARGET_DIR=$(abspath $(CARGO_TARGET_DIR)) tests/install/run.sh no-highs

valgrind: $(SHARED) build/c/scip10/portfolio
	@scripts/setup.sh valgrind
	$(call run_all,$(VALGRIND),$^)

fuzz:
	fuzz/run.sh $(FUZZ_SECONDS)

lint: lint-python
	@scripts/setup.sh build lint
	$(CARGO) fmt --check
	$(CARGO) fmt --check --manifest-path fuzz/Cargo.toml
	$(CARGO) clippy --locked --manifest-path fuzz/Cargo.toml --target-dir $(CARGO_TARGET_DIR) -- -D warnings
	$(CARGO) clippy --release --locked --all-targets -- -D warnings
	$(CARGO) clippy --release --locked --all-targets --no-default-features -- -D warnings

lint-python: build/scip10/installed.txt
	@scripts/setup.sh lint
	$(LINT_TOOLS)/ruff check
	$(LINT_TOOLS)/ruff format --check
	$(LINT_TOOLS)/mypy --python-executable build/scip10/bin/python

# BENCH takes folders and flags for the script, such as --quick. It finds SCIP in the venv's PySCIPOpt.
bench: build build/scip10/installed.txt
	PATH="$(abspath build/scip10/bin):$$PATH" python3 benches/compare.py --polycut $(FULL)/polycut $(BENCH)

bench-kernel bench-reading bench-scaling: bench-%:
	@scripts/setup.sh build
	$(CARGO) bench --locked --bench $*

# ROOT_GAPS takes more flags for the script, such as --jobs 4.
root-gaps: build
	@scripts/setup.sh python
	python3 benches/root_gaps.py --polycut $(FULL)/polycut --page docs/root-gaps.md $(ROOT_GAPS)

header:
	@scripts/setup.sh build
	POLYCUT_WRITE_HEADER=1 $(CARGO) test --release --test header

options:
	@scripts/setup.sh build
	POLYCUT_WRITE_OPTIONS=1 $(CARGO) test --release --test cli the_page_of_options

licenses:
	@scripts/setup.sh python
	python3 scripts/licenses.py

abi: build-with-tests
	@scripts/setup.sh python
	python3 tests/abi/check.py --update $(firstword $(wildcard $(FULL)/libpolycut.dylib) $(FULL)/libpolycut.so)

# Cargo decides whether a library is current; programs are linked again only if it changed the file.
$(FULL)/libpolycut.a: build-with-tests ;
$(PURE)/libpolycut.a: build-no-highs ;

# The copy of the requirements marks a finished install.
build/%/installed.txt: python/tests/%.txt
	@scripts/setup.sh venv
	python3 -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --no-compile --requirement $<
	cp $< $@
.PRECIOUS: build/%/installed.txt

$(SCIP_HEADERS): scripts/scip-headers.sh
	CARGO=$(CARGO) scripts/scip-headers.sh $@
	@touch $@

$(WITH_SCIP): build/c/%/portfolio: $(SCIP_EXAMPLE) $(HEADERS) $(SCIP_HEADERS) build/%/installed.txt $(FULL)/libpolycut.a
	@mkdir -p $(@D)
	$(AS_C99) $(call link_scip,$*) $(call link_shared,$(FULL))

$(BIN_PACKING): build/c/%/bin_packing: c_examples/scip/bin_packing.cpp c_examples/scip/plain_search.hpp $(HEADERS) $(SCIP_HEADERS) build/%/installed.txt $(FULL)/libpolycut.a
	@mkdir -p $(@D)
	$(AS_CXX17) -O2 $(call link_scip,$*) $(call link_shared,$(FULL))

build/c/shared build/c/static build/c/as-cxx build/c/no-highs:
	@mkdir -p $@

build/c/shared/%: %.c $(HEADERS) $(FULL)/libpolycut.a | build/c/shared
	$(AS_C99) $(call link_shared,$(FULL))
build/c/shared/%: %.cpp $(HEADERS) $(FULL)/libpolycut.a | build/c/shared
	$(AS_CXX17) $(call link_shared,$(FULL))
build/c/static/%: %.c $(HEADERS) $(FULL)/libpolycut.a | build/c/static
	$(AS_C99) $(LINK_STATIC)
build/c/static/%: %.cpp $(HEADERS) $(FULL)/libpolycut.a | build/c/static
	$(AS_CXX17) $(LINK_STATIC)
build/c/as-cxx/%: %.c $(HEADERS) $(FULL)/libpolycut.a | build/c/as-cxx
	$(AS_CXX17) $(call link_shared,$(FULL))
build/c/no-highs/%: %.c $(HEADERS) $(PURE)/libpolycut.a | build/c/no-highs
	$(AS_C99) -DWITHOUT_HIGHS $(call link_shared,$(PURE))
build/c/no-highs/%: %.cpp $(HEADERS) $(PURE)/libpolycut.a | build/c/no-highs
	$(AS_CXX17) -DWITHOUT_HIGHS $(call link_shared,$(PURE))

# The stem starts with the release's name.
build/released/own-header/%: HEADER_DIR = tests/released/$(firstword $(subst /, ,$*))/include
RELEASED_WITH_SCIP := $(foreach program,$(RELEASED),$(if $(findstring /scip/,$(program)),$(program)))
$(RELEASED_WITH_SCIP): $(SCIP_HEADERS) build/scip10/installed.txt
$(RELEASED_WITH_SCIP): SOLVER = $(call link_scip,scip10)
build/released/own-header/%: tests/released/%.c $(FULL)/libpolycut.a
	@mkdir -p $(@D)
	$(AS_C99) $(SOLVER) $(call link_shared,$(FULL))
build/released/own-header/%: tests/released/%.cpp $(FULL)/libpolycut.a
	@mkdir -p $(@D)
	$(AS_CXX17) $(call link_shared,$(FULL))
build/released/new-header/%: tests/released/%.c $(HEADERS) $(FULL)/libpolycut.a
	@mkdir -p $(@D)
	$(AS_C99) $(SOLVER) $(call link_shared,$(FULL))
build/released/new-header/%: tests/released/%.cpp $(HEADERS) $(FULL)/libpolycut.a
	@mkdir -p $(@D)
	$(AS_CXX17) $(call link_shared,$(FULL))
