cmake_minimum_required(VERSION 3.19)
project(boost_rkntfc VERSION 1.2.0 LANGUAGES CXX
        DESCRIPTION "RKN-type Fourier collocation steppers for Boost.Odeint")

option(BOOST_RKNTFC_BUILD_TESTS "Build boost_rkntfc's tests" OFF)
option(BOOST_RKNTFC_BUILD_EXAMPLES "Build boost_rkntfc's examples" OFF)
option(BOOST_RKNTFC_BUILD_BENCHMARKS "Build boost_rkntfc's benchmarks" OFF)
string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
option(BOOST_RKNTFC_INSTALL "Install boost_rkntfc" ${is_top_level})

include(cmake/dependencies.cmake)
if(boost_rkntfc_missing)
    message(FATAL_ERROR "boost_rkntfc ${boost_rkntfc_missing}")
endif()

include(GNUInstallDirs)
add_library(boost_rkntfc INTERFACE)
add_library(boost_rkntfc::boost_rkntfc ALIAS boost_rkntfc)
target_include_directories(boost_rkntfc INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(boost_rkntfc INTERFACE cxx_std_17)
# The installed package finds its dependencies anew.
foreach(library IN LISTS boost_rkntfc_libraries)
    target_link_libraries(boost_rkntfc INTERFACE $<BUILD_INTERFACE:${library}>)
endforeach()
if(boost_rkntfc_includes)
    target_include_directories(boost_rkntfc SYSTEM INTERFACE $<BUILD_INTERFACE:${boost_rkntfc_includes}>)
endif()

# Its source is compiled within each target that links it, and so with that target's SIMD flags.
add_library(boost_rkntfc_compiled INTERFACE)
add_library(boost_rkntfc::compiled ALIAS boost_rkntfc_compiled)
set_target_properties(boost_rkntfc_compiled PROPERTIES EXPORT_NAME compiled)
target_link_libraries(boost_rkntfc_compiled INTERFACE boost_rkntfc)
target_compile_definitions(boost_rkntfc_compiled INTERFACE BOOST_RKNTFC_COMPILED)
target_sources(boost_rkntfc_compiled INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include/boost_rkntfc/compiled/instances.cpp>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/boost_rkntfc/compiled/instances.cpp>)

if(BOOST_RKNTFC_INSTALL)
    include(cmake/install.cmake)
endif()
if(BOOST_RKNTFC_BUILD_TESTS OR BOOST_RKNTFC_BUILD_EXAMPLES OR BOOST_RKNTFC_BUILD_BENCHMARKS)
    include(cmake/development.cmake)
    enable_testing()
endif()
if(BOOST_RKNTFC_BUILD_EXAMPLES)
    add_subdirectory(examples)
endif()
if(BOOST_RKNTFC_BUILD_TESTS)
    add_subdirectory(test)
endif()
if(BOOST_RKNTFC_BUILD_BENCHMARKS)
    add_subdirectory(test/benchmark)
endif()
