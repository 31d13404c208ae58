// Compiles only if linking the library brings the Boost that was asked for, and not the system's.

#include <boost/version.hpp>

#ifdef WANTED_BOOST
static_assert(BOOST_VERSION == WANTED_BOOST);
#endif
