# The conda-forge packages that build, run and test phlin, for users without root.
name: phlin
channels:
  - conda-forge
  - nodefaults
dependencies:
  - c-compiler=2.0 # the tests take warnings for errors, and each GCC adds some
  - cmake>=3.21
  - ninja
  - pkg-config

  - gmp
  - hdf5=*=mpi_openmpi_*
  - jansson
  - libiconv
  - libunistring
  - openblas
  - openmpi
  - scalapack
  - xxhash
  - yaml
  - zlib

  # Each of these serves a file format, and phlin builds without it.
  - blosc
  - expat
  - libdeflate
  - libjpeg-turbo
  - liblzf
  - libpng
  - libtiff
  - libzip
  - lz4-c
  - zstd

  # For the tests.
  - cmocka
  - python=3.12 # every package of tests/requirements.txt has wheels for it
  - strace
  - time
