# The targets `package` (a .deb) and `package_source` (a .tar.gz).
set(CPACK_PACKAGE_CONTACT "the phlin authors")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_VERBATIM_VARIABLES ON)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "phlin computes persistence diagrams and images on MPI ranks, fits linear models
to them, and traces the weights back to the structures in each sample.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
# The libraries alone would settle for any build of OpenBLAS, and bring no mpirun.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libopenblas0-openmp, openmpi-bin")

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME ${PROJECT_NAME}-${PROJECT_VERSION})
string(REGEX REPLACE "([][+.*?^$()|])" "\\\\\\1" top "${PROJECT_SOURCE_DIR}")
string(REGEX REPLACE "([][+.*?^$()|])" "\\\\\\1" build_folder "${PROJECT_BINARY_DIR}")
set(CPACK_SOURCE_IGNORE_FILES "^${top}/(build[^/]*|\\.venv[^/]*|\\.conda|\\.git)(/|$)" "^${build_folder}(/|$)"
                              "^${top}/(.*/)?(__pycache__|\\.[a-z_]*cache)(/|$)")

include(CPack)
