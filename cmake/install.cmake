include(CMakePackageConfigHelpers)

set(package_directory ${CMAKE_INSTALL_DATADIR}/cmake/boost_rkntfc)
write_basic_package_version_file(${PROJECT_BINARY_DIR}/boost_rkntfc-config-version.cmake
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)

install(DIRECTORY include/boost_rkntfc DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS boost_rkntfc boost_rkntfc_compiled EXPORT boost_rkntfc-targets)
install(EXPORT boost_rkntfc-targets NAMESPACE boost_rkntfc:: DESTINATION ${package_directory})
install(FILES cmake/boost_rkntfc-config.cmake cmake/dependencies.cmake ${PROJECT_BINARY_DIR}/boost_rkntfc-config-version.cmake
        DESTINATION ${package_directory})
file(RELATIVE_PATH includes_from_pkgconfig
     ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/boost_rkntfc.pc.in boost_rkntfc.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/boost_rkntfc.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/boost_rkntfc)
