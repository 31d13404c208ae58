include(${CMAKE_CURRENT_LIST_DIR}/dependencies.cmake)
if(boost_rkntfc_missing)
    set(${CMAKE_FIND_PACKAGE_NAME}_NOT_FOUND_MESSAGE "boost_rkntfc ${boost_rkntfc_missing}")
    set(${CMAKE_FIND_PACKAGE_NAME}_FOUND FALSE)
elseif(NOT TARGET boost_rkntfc::boost_rkntfc)
    # The dependencies are linked here, since this Boost need not be the one that was there at installation.
    include(${CMAKE_CURRENT_LIST_DIR}/boost_rkntfc-targets.cmake)
    set_property(TARGET boost_rkntfc::boost_rkntfc APPEND
                 PROPERTY INTERFACE_LINK_LIBRARIES ${boost_rkntfc_libraries})
    set_property(TARGET boost_rkntfc::boost_rkntfc APPEND
                 PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${boost_rkntfc_includes})
endif()
