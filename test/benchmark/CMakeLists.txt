find_package(GSL REQUIRED)
foreach(part arkode cvode nvecserial sunmatrixband sunlinsolband sunmatrixdense sunlinsoldense)
    find_library(BOOST_RKNTFC_SUNDIALS_${part} sundials_${part} REQUIRED)
    list(APPEND sundials ${BOOST_RKNTFC_SUNDIALS_${part}})
endforeach()

foreach(name same_settings everyday work_precision stiff_beam stiff_first_order automatic_cost round_off scaling
             stability transition_matrix linear_part found_pattern structures ensembles events expensive
             satellites hard_ensembles frames)
    file(GLOB sources ${name}.cpp ${name}/*.cpp)
    add_executable(benchmark_${name} ${sources})
    target_link_libraries(benchmark_${name} PRIVATE boost_rkntfc_development)
    target_compile_options(benchmark_${name} PRIVATE ${peer_warnings})
endforeach()
target_link_libraries(benchmark_work_precision PRIVATE GSL::gsl)
target_link_libraries(benchmark_structures PRIVATE boost_rkntfc_suitesparse)
target_link_libraries(benchmark_stiff_beam PRIVATE ${sundials})
target_link_libraries(benchmark_stiff_first_order PRIVATE ${sundials})
