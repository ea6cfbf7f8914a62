# These follow conda-forge's build of GNU Radio: `gnuradio-config-info --pybind` names its pybind11.
gnuradio_core: ["3.10.12"]
pybind11: ["3.0"]
python: ["3.10"]
c_compiler_version: ["14"]
cxx_compiler_version: ["14"]
c_stdlib: [sysroot]
c_stdlib_version: ["2.28"]
