"""A Spack recipe for phlin. Untested: it has not been run under Spack. See docs/install.md."""

from pathlib import Path

from spack.package import depends_on, license, variant, version
from spack_repo.builtin.build_systems.cmake import CMakePackage

OPTIONAL = {
    "blosc": "c-blosc",
    "deflate": "libdeflate",
    "expat": "expat",
    "jpeg": "jpeg",
    "lz4": "lz4",
    "lzf": "liblzf",
    "png": "libpng",
    "scalapack": "netlib-scalapack",
    "tiff": "libtiff",
    "zip": "libzip",
    "zstd": "zstd",
}


class Phlin(CMakePackage):
    """Persistent homology and linear models for batches of scans and point clouds."""

    # The checkout that holds this file, even where a Spack repository links to it.
    git = Path(__file__).resolve().parents[3].as_uri()

    license("BSD-3-Clause")
    version("main", branch="main")

    depends_on("c", type="build")
    depends_on("cmake@3.21:", type="build")
    depends_on("pkgconfig", type="build")

    depends_on("mpi")
    depends_on("hdf5")
    depends_on("openblas threads=openmp")
    depends_on("gmp")
    depends_on("jansson")
    depends_on("libunistring")
    depends_on("libyaml")
    depends_on("xxhash")
    depends_on("zlib-api")

    for word, package in OPTIONAL.items():
        variant(word, default=True, description=f"Build with {package}")
        depends_on(package, when=f"+{word}")

    def cmake_args(self) -> list[str]:
        return [self.define_from_variant(f"PHLIN_WITH_{word.upper()}", word) for word in OPTIONAL]
