#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <algorithm>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Keeps a large system's step size, and so its factors, until a change pays for new ones. The
/// growth that it puts off adds up, so that one change does for several. Work is in steps.
class step_hold {
public:
    /// Whether new factors cost enough for that.
    static bool applies(double price) { return price > least_price; }

    /// After a step that would grow by `factor`, and whose error allows `most`.
    void put_off(double factor, double most) {
        growth_ = std::max(std::min(growth_ * factor, most), 1.0);
        regret_ += growth_ - 1;
    }

    /// Another number of stages would have saved this many of its own steps.
    void add_regret(double steps) { regret_ += steps; }

    /// The regret counts steps of the new size. A change is thus made once the run is likely to
    /// last long enough: soon for a great gain, and late for a small one.
    [[nodiscard]] bool is_due(double price) const { return regret_ > price; }

    [[nodiscard]] double growth() const { return growth_; }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(growth_, regret_);
    }

private:
    /// Below this, any step that can double repays its factors at once.
    static constexpr double least_price = 2;

    double growth_ = 1, regret_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
