# Stands in for Boost's own CMake build, where Boost::headers is empty and odeint is a target.
add_library(boost_headers INTERFACE)
add_library(Boost::headers ALIAS boost_headers)
add_library(boost_numeric_odeint INTERFACE)
add_library(Boost::numeric_odeint ALIAS boost_numeric_odeint)
target_include_directories(boost_numeric_odeint SYSTEM INTERFACE ${MODULAR_BOOST})
