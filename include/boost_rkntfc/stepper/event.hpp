#pragma once

#include <boost_rkntfc/events/event.hpp>
