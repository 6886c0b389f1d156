# What gr-pim needs to be built, run and tested. docs/install.md says how to use it.
name: gr-pim
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio 3.10.*
  - python >=3.10
  # GNU Radio's Qt sinks use Qt 5, and abort with the later builds of this qwt, which use Qt 6.
  - qwt 6.3.0 *_0
  - numpy
  - scipy
  - matplotlib-base
  - h5py
  - openpyxl
  - tqdm
  - threadpoolctl
  # To build
  - cxx-compiler
  - cmake
  - ninja
  - make
  - ccache
  - pybind11 >=2.10
  - libhwy >=1.0.3
  - gmp
  - pip
  # To test
  - pytest
  - pytest-timeout
  - pytest-xdist
  - hypothesis
  - clang-format 14.*
