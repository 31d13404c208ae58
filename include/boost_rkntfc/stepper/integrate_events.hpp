#pragma once

#include <boost_rkntfc/events/integrate_events.hpp>
