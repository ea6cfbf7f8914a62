# rattler-build build --recipe packaging/conda --channel conda-forge
package:
  name: gnuradio-mpdd
  version: 0.2.0

source:
  path: ../..

build:
  number: 0
  script:
    - >-
      cmake -B build -G Ninja $CMAKE_ARGS -DCMAKE_INSTALL_PREFIX="$PREFIX"
      -DCMAKE_INSTALL_LIBDIR=lib -DCMAKE_PREFIX_PATH="$PREFIX" -DPython3_EXECUTABLE="$PYTHON"
    - cmake --build build --parallel "$CPU_COUNT"
    - cmake --install build

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - gnuradio-core
    - pybind11
    - pybind11-abi
    - python
    - cppzmq
    - eigen
    - fftw
    - fmt
    - gmp
    - libboost-devel
    - libhwy >=1.0.4
    - soapysdr >=0.8
    - spdlog
    - volk
    - zeromq >=4.3
  run:
    - ${{ pin_compatible('gnuradio-core', upper_bound='x.x.x') }}
    - beautifulsoup4 >=4.10
    - distributed
    - jsonschema
    - matplotlib-base
    - numpy
    - pyqtgraph
    - python
    - pyyaml
    - scipy
    - threadpoolctl
    - tqdm

tests:
  - script:
      - mpdd doctor
      - SoapySDRUtil --check=mpdd
      - mpdd examples examples
      - mpdd link examples/siso.yaml --frames 10

about:
  summary: Doubly-dispersive MIMO channels with metasurfaces, for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
