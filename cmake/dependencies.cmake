# Finds Boost's headers and Eigen, for this project and for its installed package alike. It sets
#   boost_rkntfc_libraries    the targets to link,
#   boost_rkntfc_includes     the directory of a Boost that has no targets, and
#   boost_rkntfc_missing      a sentence, if something is not there.
# A parent project's own targets are reused.
set(boost_rkntfc_libraries "")
set(boost_rkntfc_includes "")
set(boost_rkntfc_missing "")

# Sets `result` to the directory with the headers of the Boost under these search arguments, if any.
function(boost_rkntfc_find_headers result)
    find_path(boost_rkntfc_headers boost/numeric/odeint.hpp ${ARGN} PATH_SUFFIXES include)
    set(${result} "${boost_rkntfc_headers}" PARENT_SCOPE)
    unset(boost_rkntfc_headers CACHE)
endfunction()

if(NOT TARGET Boost::numeric_odeint AND NOT TARGET Boost::headers)
    # A Boost that the user names wins over the system's, even if it is only headers.
    set(boost_rkntfc_roots ${Boost_ROOT} ${BOOST_ROOT} $ENV{Boost_ROOT} $ENV{BOOST_ROOT})
    if(boost_rkntfc_roots)
        boost_rkntfc_find_headers(boost_rkntfc_includes
            PATHS ${boost_rkntfc_roots} NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH)
    endif()
    if(boost_rkntfc_includes)
        find_package(Boost 1.74 CONFIG QUIET PATHS ${boost_rkntfc_roots} NO_DEFAULT_PATH)
    else()
        find_package(Boost 1.74 CONFIG QUIET HINTS ${boost_rkntfc_roots})
    endif()
endif()

# Under Boost's own CMake build, Boost::headers is empty and each library is a target.
foreach(boost_rkntfc_part numeric_odeint bind config core crc math headers)
    if(TARGET Boost::${boost_rkntfc_part})
        list(APPEND boost_rkntfc_libraries Boost::${boost_rkntfc_part})
    endif()
endforeach()

if(TARGET Boost::numeric_odeint OR TARGET Boost::headers)
    set(boost_rkntfc_includes "")
else()
    if(NOT boost_rkntfc_includes)
        boost_rkntfc_find_headers(boost_rkntfc_includes)
    endif()
    if(NOT boost_rkntfc_includes)
        set(boost_rkntfc_missing "needs Boost's headers, 1.74 or later; install them or set BOOST_ROOT")
    else()
        file(STRINGS "${boost_rkntfc_includes}/boost/version.hpp" boost_rkntfc_boost REGEX "^#define BOOST_VERSION ")
        string(REGEX MATCH "[0-9]+" boost_rkntfc_boost "${boost_rkntfc_boost}")
        if(boost_rkntfc_boost LESS 107400)
            set(boost_rkntfc_missing "needs Boost 1.74 or later, but that in ${boost_rkntfc_includes} is older")
        endif()
    endif()
endif()

# Eigen's own version check would turn down 5.0 for a request of 3.4.
if(NOT TARGET Eigen3::Eigen)
    find_package(Eigen3 CONFIG QUIET)
endif()
if(NOT TARGET Eigen3::Eigen)
    set(boost_rkntfc_missing "needs Eigen 3.4 or later; install it or set Eigen3_DIR")
elseif(Eigen3_VERSION AND Eigen3_VERSION VERSION_LESS 3.4)
    set(boost_rkntfc_missing "needs Eigen 3.4 or later, but found ${Eigen3_VERSION}")
endif()
list(APPEND boost_rkntfc_libraries Eigen3::Eigen)
