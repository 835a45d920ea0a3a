# The C library, the command and SCIP's shell, on conda-forge's HiGHS and SCIP. Build it with
#   rattler-build build --recipe recipe --channel conda-forge
package:
  name: polycut
  version: 0.1.0

source:
  path: ..

build:
  number: 0
  skip: win
  script:
    - cmake -S . -B build/conda ${CMAKE_ARGS} -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_INSTALL_LIBDIR=lib
      -DCMAKE_PREFIX_PATH="$PREFIX" -DPOLYCUT_INSTALLED_HIGHS=ON
    - LIBCLANG_PATH="$BUILD_PREFIX/lib" cmake --build build/conda
    - cmake --install build/conda

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - ${{ compiler('rust') }}
    - clang
    - libclang
    - cmake >=3.21
    - make
    - pkg-config
  host:
    - highs >=1.15
    - scip >=9,<11

tests:
  - files:
      source:
        - examples/portfolio.cbf
    script:
      - polycut solve examples/portfolio.cbf | grep '^Status *optimal'
      - polycut solve examples/portfolio.cbf --host scip | grep '^Status *optimal'
      - polycut-scip -c 'display conshdlrs quit' | grep '^ *polycut '

about:
  summary: Cuts and branching for mixed-integer models with binaries under a square root
  license: MIT OR Apache-2.0
  license_file: [LICENSE-APACHE, LICENSE-MIT, LICENSE-THIRD-PARTY]
