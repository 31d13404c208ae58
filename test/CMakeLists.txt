# Unoptimised packs are too slow to run, and even -O1 is too slow to compile.
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CXX_FLAGS MATCHES "-O")
    add_compile_options(-Og)
    add_compile_definitions(BOOST_RKNTFC_DETAIL_LAZY_INLINING)
endif()

add_library(test_main OBJECT unit/main.cpp)
target_link_libraries(test_main PUBLIC boost_rkntfc_development)
target_include_directories(test_main PUBLIC .)

# The library's compiled part, made once for all the tests that share its SIMD flags.
add_library(test_instances STATIC)
target_link_libraries(test_instances PRIVATE boost_rkntfc_development boost_rkntfc::compiled)
target_compile_definitions(test_instances INTERFACE BOOST_RKNTFC_COMPILED)
target_compile_options(test_instances PRIVATE ${peer_warnings})

add_library(test_support OBJECT link/other_file.cpp)
target_link_libraries(test_support PUBLIC test_main test_instances)
option(BOOST_RKNTFC_PRECOMPILE "Precompile the tests' common header" ON)
if(BOOST_RKNTFC_PRECOMPILE)
    target_precompile_headers(test_support PRIVATE unit/support.hpp)
endif()

# A test with flags of its own cannot share the precompiled header.
function(add_test_program name)
    cmake_parse_arguments(PARSE_ARGV 1 test "OWN_FLAGS;HEADER_ONLY" "" "SOURCES;LIBRARIES;DEFINITIONS")
    if(NOT test_SOURCES)
        set(test_SOURCES unit/${name}.cpp)
    endif()
    add_executable(test_${name} ${test_SOURCES})
    target_link_libraries(test_${name} PRIVATE test_main ${test_LIBRARIES})
    target_compile_definitions(test_${name} PRIVATE ${test_DEFINITIONS})
    if(NOT test_HEADER_ONLY)
        target_link_libraries(test_${name} PRIVATE test_instances)
    endif()
    if(BOOST_RKNTFC_PRECOMPILE AND NOT test_OWN_FLAGS)
        target_precompile_headers(test_${name} REUSE_FROM test_support)
    endif()
endfunction()

function(add_unit_test name)
    add_test_program(${ARGV})
    add_test(NAME ${name} COMMAND test_${name})
    set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()

foreach(name accuracy approximation autodiff automatic breakpoints constraints containers controlled dense_output
             derivatives disguises drop_in edges ending ensembles event_derivatives events factorization failure
             families fixed_step_events fixed_steps handlers massless memory method odeint_contract overloads packs
             paper_tables plain_ensembles poles recipes rough_forces short_steps small_components stiff stiffness_unasked
             structures systems time_loop tolerances trajectory trigonometric variational)
    add_unit_test(${name})
endforeach()
# GCC 12 warns falsely about Eigen's copy of a complex vector.
target_compile_options(test_drop_in PRIVATE ${peer_warnings})
# These take a million steps, so they are optimised in any build.
foreach(name reversible round_off)
    add_unit_test(${name} OWN_FLAGS)
    target_compile_options(test_${name} PRIVATE -O2)
    set_tests_properties(${name} PROPERTIES COST 10)
endforeach()
add_unit_test(two_files SOURCES link/two_files.cpp LIBRARIES test_support)
add_unit_test(allocation OWN_FLAGS)
add_unit_test(eigen_adaptor OWN_FLAGS SOURCES unit/containers.cpp DEFINITIONS WITH_EIGEN_ADAPTOR)
add_unit_test(portable_packs OWN_FLAGS HEADER_ONLY SOURCES unit/packs.cpp
              DEFINITIONS BOOST_RKNTFC_NO_SIMD)
add_unit_test(light_header OWN_FLAGS SOURCES link/light_header.cpp LIBRARIES test_support)
add_unit_test(manual OWN_FLAGS SOURCES unit/manual.cpp unit/layers.cpp
              DEFINITIONS SOURCE_DIRECTORY="${PROJECT_SOURCE_DIR}")
add_unit_test(threads OWN_FLAGS LIBRARIES Threads::Threads)

add_unit_test(scalars OWN_FLAGS)
include(CheckIncludeFileCXX)
check_include_file_cxx(quadmath.h BOOST_RKNTFC_HAS_QUADMATH)
if(BOOST_RKNTFC_HAS_QUADMATH AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    set_target_properties(test_scalars PROPERTIES CXX_EXTENSIONS ON)
    target_compile_definitions(test_scalars PRIVATE WITH_FLOAT128)
    target_link_libraries(test_scalars PRIVATE quadmath)
endif()

# A test whose dependency is missing is listed as not run.
function(add_disabled_test name)
    add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E false)
    set_tests_properties(${name} PROPERTIES DISABLED ON)
endfunction()

if(TARGET Boost::serialization)
    add_unit_test(checkpoint LIBRARIES Boost::serialization
                  DEFINITIONS DATA_DIRECTORY="${CMAKE_CURRENT_SOURCE_DIR}/data")
else()
    add_disabled_test(checkpoint)
endif()

if(TARGET boost_rkntfc_suitesparse)
    add_unit_test(named_solver LIBRARIES boost_rkntfc_suitesparse)
else()
    add_disabled_test(named_solver)
endif()

if(TARGET OpenMP::OpenMP_CXX)
    add_unit_test(openmp OWN_FLAGS LIBRARIES OpenMP::OpenMP_CXX)
else()
    add_disabled_test(openmp)
endif()

if(TARGET MPI::MPI_CXX)
    add_test_program(mpi OWN_FLAGS LIBRARIES MPI::MPI_CXX)
    foreach(ranks 1 2 4)
        add_test(NAME mpi_${ranks}
                 COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:test_mpi>)
        set_tests_properties(mpi_${ranks} PROPERTIES
            ENVIRONMENT "${mpi_environment}" TIMEOUT 300 RUN_SERIAL ON)
    endforeach()
else()
    add_disabled_test(mpi)
endif()

add_subdirectory(compile_fail)
