#pragma once

#include <boost_rkntfc/control/solver_choice.hpp>
#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/solver/fixed_point.hpp>
#include <boost_rkntfc/step/corrector.hpp>
#include <boost_rkntfc/step/kernel.hpp>
#include <boost_rkntfc/step/predictor.hpp>

#include <cstddef>
#include <memory>
#include <type_traits>

namespace boost_rkntfc::detail {

/// What solving one step has learnt for the next.
template <class Segment>
struct solver_history {
    predictor<Segment> guess;
    copies_of<Segment> links;
    solver_choice choice;
    /// Most runs are never stiff, and have none.
    boxed<linearization<typename Segment::scalar>> jacobian;

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(guess, links, choice, jacobian);
    }
};

/// What a step costs under these dynamics, as far as that is known.
template <class Dynamics, class Segment>
BOOST_RKNTFC_INLINE price_list prices_of(Dynamics& dynamics,
                                         const solver_history<Segment>& history) {
    using base = typename Dynamics::base_type;
    price_list prices(dynamics.base().size(), base::is_vectorized ? base::pack::width : 0);
    if (history.jacobian)
        history.jacobian->update(prices);
    return prices;
}

/// What attempts at fixed and at controlled steps share. It lives for one attempt, and chooses the
/// first impulses and the Jacobian with which the kernel runs.
template <class Dynamics, class Segment, class Solver>
class attempt {
protected:
    using T = typename Segment::scalar;
    using method = typename Segment::method_type;
    using pack = typename Segment::pack;
    using wide_kernel = kernel<Dynamics, Segment>;
    using corrector_type = corrector<T, Segment::most_stages>;
    using base_type = typename Dynamics::base_type;

    BOOST_RKNTFC_INLINE attempt(Dynamics& bound, Segment& trial, solver_history<Segment>& learnt,
                                const options& given)
        : dynamics(bound), step(trial), history(learnt), settings(given) {}

    [[nodiscard]] bool is_warm() const {
        return settings.warm_start && history.guess.has_history();
    }

    /// Takes a new Jacobian at the step's start, or at the middle of its impulses as they are.
    BOOST_NOINLINE verdict linearize(bool at_middle, const T& t, const T* weights) {
        using traits = solver_traits<Solver>;
        jacobian_source_of<base_type, typename traits::storage> source(dynamics.base(),
                                                                       dynamics.base().size());
        point_view<T> at{step.start.q.data(), step.velocity(), t};
        if constexpr (!std::is_same_v<Dynamics, base_type>) {
            at = dynamics.middle();
            weights = nullptr;
        } else if (at_middle) {
            at = dynamics.store().template get<inner_point<Segment>>().of(step);
        }
        return history.jacobian->evaluate(
            source, {at, step.h, weights, traits::may_be_sparse, settings.max_dense_size},
            dynamics.stats());
    }

    [[nodiscard]] bool needs_jacobian() {
        return history.jacobian->is_due(dynamics.base().size(), Dynamics::uses_velocity,
                                        static_cast<double>(step.h), step.tables().terms,
                                        prices_of(dynamics, history));
    }

    /// Returns `go_on` or `singular`.
    verdict factorize() {
        const method_matrices& matrices = matrices_of<T, method>(step.stages);
        newton().use(*history.jacobian, step.tables(), matrices);
        return history.jacobian->factorize(
            matrices, static_cast<double>(step.h),
            [](const options& given) -> std::unique_ptr<linear_solver> {
                return std::make_unique<typename solver_traits<Solver>::type>(given);
            },
            settings, dynamics.stats());
    }

    corrector_type& newton() { return dynamics.store().template get<corrector_type>(); }

    /// Extrapolation and free flight both fling a stiff step's fast modes far away.
    void start_from_rest() {
        const pack resting = Dynamics::has_positions ? newton().resting_impulses() : pack(0);
        for (std::size_t i = 0; i < step.size(); ++i)
            step.impulses[i] = resting * step.velocity()[i];
    }

    Dynamics& dynamics;
    Segment& step;
    solver_history<Segment>& history;
    const options& settings;
};

} // namespace boost_rkntfc::detail
