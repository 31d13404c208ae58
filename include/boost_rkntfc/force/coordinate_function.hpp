#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/force/stage_force.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Odeint's symplectic steppers take a pair of functions, q' = g(p) and p' = f(q). If g is linear,
/// that is the second-order system q'' = g(f(q)). This class calls g, and checks at every step that
/// it is linear, since the answer would otherwise be silently wrong.
template <class Coor, std::size_t K, class Function, bool Vectorized>
class coordinate_function {
    using T = scalar_of<Coor>;
    using pack = simd::stage_pack<T, K>;
    using packs = stage_packs<Coor, K>;
    using evaluator = stage_force<Coor, K, Function, Vectorized>;
    static_assert(evaluator::form == call_form::autonomous,
                  "boost_rkntfc: the coordinate function of a pair must be callable as g(p, dqdt)");

public:
    template <class Shape>
    coordinate_function(Function& function, scratch& store, const Shape& shape)
        : function_(function, store, shape), work_(store) {
        for (packs* role : {&work_->inputs, &work_->outputs})
            fit(*role, size_of(shape));
        fit(work_->start_velocity, size_of(shape));
    }

    /// Where f is to put its values.
    packs& forces() { return work_->inputs; }

    template <class Run>
    void accelerate(packs& a, std::size_t points, Run run) {
        function_(forces(), forces(), pack(0), a, points, run);
    }

    /// Sets v = g(p), and returns whether g(-4p) = -4 g(p). Rounding cannot break that for a linear
    /// g, so even a slight non-linearity shows.
    template <class Run>
    bool velocity(const T* p, T* v, Run run) {
        evaluate([&](std::size_t i) { return two_lanes(p[i], -4 * p[i]); }, run);
        for (std::size_t i = 0; i < work_->outputs.size(); ++i)
            v[i] = work_->start_velocity[i] = work_->outputs[i][0];
        return agrees(8 * epsilon<T>(),
                      [](const pack& g, const T& /*start*/) { return T(g[0] + g[1] / 4); });
    }

    /// Whether g(end) = g(start) + g(end - start), as the step from `start` assumed, and whether
    /// `velocity` holds at the end.
    template <class Run>
    bool is_additive(const flat<Coor>& start, const flat<Coor>& end, Run run) {
        evaluate([&](std::size_t i) { return two_lanes(end[i], start[i] - end[i]); }, run);
        return agrees(epsilon_to_the<T>(0.5),
                      [](const pack& g, const T& v) { return T(g[0] + g[1] - v); }) &&
               velocity(end.data(), work_->start_velocity.data(), run);
    }

private:
    struct workspace {
        packs inputs, outputs;
        flat<Coor> start_velocity;
    };

    static pack two_lanes(const T& first, const T& second) {
        return pack::generate([&](std::size_t lane) { return lane == 0 ? first : second; });
    }

    template <class Momentum, class Run>
    void evaluate(Momentum momentum, Run run) {
        for (std::size_t i = 0; i < work_->inputs.size(); ++i)
            work_->inputs[i] = momentum(i);
        function_(work_->inputs, work_->inputs, pack(0), work_->outputs, 2, run);
    }

    /// A NaN agrees, and is left for the step to report.
    template <class Mismatch>
    bool agrees(const T& tolerance, Mismatch mismatch) {
        T largest = std::numeric_limits<T>::min() / epsilon<T>();
        T worst = 0;
        for (std::size_t i = 0; i < work_->outputs.size(); ++i) {
            const pack& g = work_->outputs[i];
            largest = std::max({largest, magnitude(g[0]), magnitude(g[1])});
            worst = std::max(worst, magnitude(mismatch(g, work_->start_velocity[i])));
        }
        return !(worst > tolerance * largest);
    }

    evaluator function_;
    lease<workspace> work_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
