function(add_example name)
    add_executable(${name} ${name}.cpp)
    target_link_libraries(${name} PRIVATE boost_rkntfc_development ${ARGN})
    target_compile_options(${name} PRIVATE ${peer_warnings})
    add_test(NAME example_${name} COMMAND ${launcher} $<TARGET_FILE:${name}>)
endfunction()

foreach(name beam bouncing_ball cantilever chaos_map earthquake first fpu_chain frame from_odeint
             gravity_field halo_orbit hard_discs lennard_jones orbit_fit paper_tables perihelion
             periodic_orbit poincare_section reentry satellite solar_system stiff_springs tutorial)
    add_example(${name})
endforeach()

# The same program as it was written for dopri5.
add_executable(satellite_dopri5 satellite.cpp)
target_link_libraries(satellite_dopri5 PRIVATE boost_rkntfc_development)
target_compile_options(satellite_dopri5 PRIVATE ${peer_warnings} -DWITH_DOPRI5)
add_test(NAME example_satellite_dopri5 COMMAND satellite_dopri5)

if(TARGET Boost::serialization)
    add_example(checkpoint Boost::serialization)
endif()
if(TARGET OpenMP::OpenMP_CXX)
    add_example(threads OpenMP::OpenMP_CXX)
    target_link_libraries(reentry PRIVATE OpenMP::OpenMP_CXX)
endif()
if(TARGET MPI::MPI_CXX)
    set(launcher ${CMAKE_COMMAND} -E env ${mpi_environment}
        ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2)
    add_example(mpi_lattice MPI::MPI_CXX)
endif()
