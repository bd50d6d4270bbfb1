include(CMakePackageConfigHelpers)
set(packaging ${PROJECT_SOURCE_DIR}/config/packaging)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/phlin)

# Libraries from a cluster's modules are found again when the modules are not loaded.
# A separate path for the build would end in an empty entry, which means the current folder.
set_target_properties(phlin phlin_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON
                                                     BUILD_WITH_INSTALL_RPATH ON)
install(TARGETS phlin_program)
install(TARGETS phlin EXPORT phlin)
install(DIRECTORY include/phlin TYPE INCLUDE)

install(EXPORT phlin NAMESPACE phlin:: FILE phlin-config.cmake DESTINATION ${package_folder})
write_basic_package_version_file(phlin-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/phlin-config-version.cmake DESTINATION ${package_folder})

# Paths are relative to the file, so that the prefix may be chosen at installation or moved later.
file(RELATIVE_PATH headers_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(${packaging}/phlin.pc.in phlin.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/phlin.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# The manual pages are the program's own help, so they need a program that runs here.
if(NOT CMAKE_CROSSCOMPILING)
  add_custom_command(OUTPUT man1/phlin.1
    COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:phlin_program> -DVERSION=${PROJECT_VERSION}
            -DFOLDER=${PROJECT_BINARY_DIR}/man1 -P ${packaging}/ManualPages.cmake
    DEPENDS phlin_program ${packaging}/ManualPages.cmake VERBATIM)
  add_custom_target(manual_pages ALL DEPENDS man1/phlin.1)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/man1 TYPE MAN)
endif()
install(FILES ${packaging}/completion.bash RENAME phlin
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

install(DIRECTORY jobs DESTINATION ${CMAKE_INSTALL_DATADIR}/phlin USE_SOURCE_PERMISSIONS)
install(DIRECTORY config/paper DESTINATION ${CMAKE_INSTALL_DATADIR}/phlin/config)
install(FILES config/ct-sweep.yaml config/trajectory.yaml
        DESTINATION ${CMAKE_INSTALL_DATADIR}/phlin/config)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md LICENSE TYPE DOC)

include(${CMAKE_CURRENT_LIST_DIR}/Package.cmake)
