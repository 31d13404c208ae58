# What the project's own tests, examples and benchmarks are built with.
set(CMAKE_CXX_EXTENSIONS OFF)
if(NOT CMAKE_CXX_STANDARD)
    set(CMAKE_CXX_STANDARD 17)
endif()

add_library(boost_rkntfc_development INTERFACE)
target_link_libraries(boost_rkntfc_development INTERFACE boost_rkntfc::boost_rkntfc)
target_include_directories(boost_rkntfc_development INTERFACE ${PROJECT_SOURCE_DIR}/examples)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(boost_rkntfc_development INTERFACE -Wall -Wextra -Wpedantic -Wshadow)
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Odeint's steppers copy their uninitialised work arrays, and GCC 12 warns about its own AVX-512
    # intrinsics if Eigen is included first.
    set(peer_warnings -Wno-uninitialized -Wno-maybe-uninitialized)
endif()

find_package(Threads REQUIRED)
find_package(OpenMP QUIET COMPONENTS CXX)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET COMPONENTS CXX)
if(NOT boost_rkntfc_includes)
    find_package(Boost CONFIG QUIET OPTIONAL_COMPONENTS serialization)
endif()
find_path(BOOST_RKNTFC_SUITESPARSE cholmod.h PATH_SUFFIXES suitesparse)
find_library(BOOST_RKNTFC_CHOLMOD cholmod)
find_library(BOOST_RKNTFC_UMFPACK umfpack)
if(BOOST_RKNTFC_SUITESPARSE AND BOOST_RKNTFC_CHOLMOD AND BOOST_RKNTFC_UMFPACK)
    add_library(boost_rkntfc_suitesparse INTERFACE)
    target_include_directories(boost_rkntfc_suitesparse SYSTEM INTERFACE ${BOOST_RKNTFC_SUITESPARSE})
    target_link_libraries(boost_rkntfc_suitesparse
        INTERFACE ${BOOST_RKNTFC_CHOLMOD} ${BOOST_RKNTFC_UMFPACK})
endif()

# Open MPI refuses to start as root, as in a container, or with more ranks than cores.
set(mpi_environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1)
