#include "other_file.hpp"
#include "unit/support.hpp"

BOOST_AUTO_TEST_CASE(two_files_may_include_the_library) {
    BOOST_TEST(std::abs(cosine_from_the_other_file(0.5) - std::cos(0.5)) < 1e-14);
}
