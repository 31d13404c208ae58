#define BOOST_TEST_MODULE boost_rkntfc
#include <boost/test/included/unit_test.hpp>
