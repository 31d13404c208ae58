add_library(no_misuse OBJECT misuse.cpp)
target_link_libraries(no_misuse PRIVATE boost_rkntfc_development)

# The compiler is called directly, so that these tests can run side by side.
set(includes $<TARGET_PROPERTY:no_misuse,INCLUDE_DIRECTORIES>)
set(compile ${CMAKE_CXX_COMPILER} -std=c++${CMAKE_CXX_STANDARD} "-I$<JOIN:${includes},$<SEMICOLON>-I>")
set(source misuse.cpp)
function(add_refused_build name expected)
    add_test(NAME refuses_${name} COMMAND_EXPAND_LISTS
             COMMAND ${compile} -fsyntax-only -Wfatal-errors ${ARGN}
                     ${CMAKE_CURRENT_SOURCE_DIR}/${source})
    set_tests_properties(refuses_${name} PROPERTIES
        PASS_REGULAR_EXPRESSION "error[^\n]*boost_rkntfc: ${expected}" LABELS compile_fail)
endfunction()

# The mistakes that come after the library's header share one reading of it.
set(header ${CMAKE_CURRENT_BINARY_DIR}/library.hpp)
file(WRITE ${header} "#include <boost_rkntfc/rkntfc.hpp>\n")
add_test(NAME precompile COMMAND_EXPAND_LISTS
         COMMAND ${compile} -x c++-header ${header} -o ${header}.gch)
set_tests_properties(precompile PROPERTIES FIXTURES_SETUP precompiled LABELS compile_fail)
function(add_compile_failure name expected)
    add_refused_build(${name} "${expected}" -include ${header} ${ARGN})
    set_tests_properties(refuses_${name} PROPERTIES FIXTURES_REQUIRED precompiled)
endfunction()

add_compile_failure(too_many_terms "a method with K stages" -DTOO_MANY_TERMS)
add_compile_failure(too_few_terms "a method with K stages" -DTOO_FEW_TERMS)
add_compile_failure(a_non_solver "Solver must be" -DNOT_A_SOLVER)
add_compile_failure(a_returned_force "the force must be callable" -DFORCE_RETURNS_ITS_RESULT)
add_compile_failure(output_by_value "the force must be callable" -DOUTPUT_BY_VALUE)
add_compile_failure(a_plain_force_as_vectorized "the force must be" -DVECTORIZED_BUT_NOT_GENERIC)
add_compile_failure(a_flat_state "rkn_tfc takes a pair.*use first_order_tfc" -DFLAT_STATE)
add_compile_failure(a_branch_on_a_mask "a vectorized force cannot branch" -DBRANCH_ON_A_MASK)
add_compile_failure(a_pack_as_a_number "a vectorized force gets packs" -DPACK_AS_A_NUMBER)
add_compile_failure(nothing_to_differentiate "derivatives of the flow need a force"
                    -DNOTHING_TO_DIFFERENTIATE)
add_compile_failure(parameters_in_a_struct "derivatives by parameters need" -DPARAMETERS_IN_A_STRUCT)
add_compile_failure(solve_with_fixed_steps "solve chooses" -DSOLVE_WITH_FIXED_STEPS)
add_compile_failure(events_with_a_foreign_stepper "events and solve need a stepper of this library"
                    -DEVENTS_WITH_A_FOREIGN_STEPPER)
add_compile_failure(a_needless_solver "trigonometric needs no Jacobian"
                    -DTRIGONOMETRIC_WITH_A_JACOBIAN)
add_compile_failure(mass_with_a_pair "with_mass_matrix cannot be" -DMASS_WITH_A_PAIR)
add_compile_failure(mass_with_tangents "derivatives of the flow cannot have" -DMASS_WITH_TANGENTS)
add_compile_failure(mass_with_a_users_solver "with_mass_matrix needs automatic"
                    -DMASS_WITH_A_USERS_SOLVER)
add_refused_build(fast_math "-ffast-math removes" -ffast-math)
add_refused_build(a_max_macro "min or max is a macro; define NOMINMAX" -DMAX_AS_A_MACRO)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    add_refused_build(x87 "x87 arithmetic breaks" -mfpmath=387)
endif()
if(TARGET MPI::MPI_CXX)
    list(TRANSFORM MPI_CXX_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_includes)
    add_compile_failure(a_distributed_implicit_solver "only the fixed_point solver"
                        -DDISTRIBUTED_IMPLICIT_SOLVER -DOMPI_SKIP_MPICXX ${mpi_includes})
endif()

add_library(both_headers OBJECT light_header.cpp)
target_link_libraries(both_headers PRIVATE boost_rkntfc_development)
target_compile_definitions(both_headers PRIVATE WITH_BOTH_HEADERS BOOST_RKNTFC_COMPILED)
set(source light_header.cpp)
foreach(name automatic sparse_factors step_control a_wrapper)
    string(TOUPPER ${name} macro)
    add_refused_build(${name}_by_the_light_header "[^\n]* needs <boost_rkntfc/rkntfc.hpp>" -D${macro})
endforeach()

# With the opt-out, the build goes through and an easy problem still comes out right. Clang rightly
# warns of every infinity there.
add_executable(test_fast_math ../link/two_files.cpp ../link/other_file.cpp)
target_link_libraries(test_fast_math PRIVATE test_main)
target_compile_options(test_fast_math PRIVATE -ffast-math -DBOOST_RKNTFC_ALLOW_FAST_MATH -w)
add_test(NAME fast_math_opt_out COMMAND test_fast_math)
