# Everything uses the release profile, so that HiGHS is compiled once.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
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
endif

vpath %.c c_examples tests/c
vpath %.cpp c_examples
C_NAMES := $(basename $(notdir $(wildcard c_examples/*.c tests/c/*.c)))
NAMES := $(C_NAMES) $(basename $(notdir $(wildcard c_examples/*.cpp)))
HEADERS := include/polycut.h $(wildcard tests/c/*.h)

SHARED := $(addprefix build/c/shared/,$(NAMES))
STATIC := $(addprefix build/c/static/,$(NAMES))
AS_CXX := $(addprefix build/c/as-cxx/,$(C_NAMES))
NO_HIGHS := $(addprefix build/c/no-highs/,$(filter-out whole_model,$(NAMES)))

AS_C99 = $(CC) -std=c99 -g $(WARNINGS) -Iinclude $(CFLAGS) $< -o $@
AS_CXX17 = $(CXX) -std=c++17 -g $(WARNINGS) -Iinclude $(CXXFLAGS) -x c++ $< -x none -o $@
link_shared = -L$(1) -Wl,-rpath,$(1) -lpolycut -lm -pthread
LINK_STATIC := $(FULL)/libpolycut.a $(STATIC_NEEDS) -lm -pthread

# Runs each program in $(2) under the command $(1), and shows the output of one that fails.
run_all = @for program in $(2); do \
	if $(1) $$program >$$program.log 2>&1; then echo "ok    $$program"; \
	else cat $$program.log; echo "FAIL  $$program"; exit 1; fi; done

.PHONY: build build-with-tests build-no-highs run test test-rust test-c test-no-highs valgrind lint lint-python header root-gaps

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

test: test-rust test-c

test-rust: build-with-tests
	$(CARGO) test --release --locked

test-c: $(SHARED) $(STATIC) $(AS_CXX)
	$(call run_all,,$^)

test-no-highs: $(NO_HIGHS)
	$(call run_all,,$^)

valgrind: $(SHARED)
	@scripts/setup.sh valgrind
	$(call run_all,$(VALGRIND),$^)

lint: lint-python
	@scripts/setup.sh build lint
	$(CARGO) fmt --check
	$(CARGO) clippy --release --locked --all-targets -- -D warnings
	$(CARGO) clippy --release --locked --all-targets --no-default-features -- -D warnings

lint-python:
	@scripts/setup.sh lint
	$(LINT_TOOLS)/ruff check
	$(LINT_TOOLS)/ruff format --check
	$(LINT_TOOLS)/mypy --strict --cache-dir build/mypy-cache benches

# ROOT_GAPS takes more flags for the script, such as --jobs 4.
root-gaps: build
	@scripts/setup.sh python
	python3 benches/root_gaps.py --polycut $(FULL)/polycut --page docs/root-gaps.md $(ROOT_GAPS)

header:
	@scripts/setup.sh build
	POLYCUT_WRITE_HEADER=1 $(CARGO) test --release --test header

# Cargo decides whether a library is current; programs are linked again only if it changed the file.
$(FULL)/libpolycut.a: build-with-tests ;
$(PURE)/libpolycut.a: build-no-highs ;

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
	$(AS_CXX17) $(call link_shared,$(PURE))
