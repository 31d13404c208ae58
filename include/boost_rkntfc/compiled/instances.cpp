#define BOOST_RKNTFC_INSTANCE template
#include <boost_rkntfc/compiled/instances.hpp>
