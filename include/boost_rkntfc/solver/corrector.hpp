#pragma once

#include <boost_rkntfc/solver/linearization.hpp>
#include <boost_rkntfc/solver/residual_test.hpp>
#include <boost_rkntfc/tables/step_tables.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Stands between a step and a `linear_solver`. The solver sees doubles with a column for each
/// Legendre term, and a step holds packs of T with a lane for each of at most K stages. A step with
/// more unknowns than its Jacobian holds several tangents, which share that.
template <class T, std::size_t K>
class corrector : scratch_entry {
    using pack = simd::stage_pack<T, K>;

public:
    /// Before each step, with a factorised `jacobian`.
    void use(linearization<T>& jacobian, const step_tables<T, K>& tables,
             const solver_tables& method) {
        jacobian_ = &jacobian;
        tables_ = &tables;
        method_ = &method;
        columns_.resize(jacobian.size() * tables.terms);
        skips_next_ = false;
        test_ = nullptr;
    }

    /// From its second correction on, the iteration is to end without a solve if its residual
    /// passes this test, which may be null.
    void watch_residual(residual_test<T, pack>* test) { test_ = test; }

    /// Whether the last iteration has ended so.
    [[nodiscard]] bool is_solved() const { return test_ != nullptr && is_solved_; }

    /// The paper's cold start takes the first forces as they are.
    void skip_first() { skips_next_ = true; }

    /// Replaces the forces by the next impulses. `weights` turn a force into an impulse. False if
    /// the impulses are to stay, since the step `is_solved`.
    BOOST_NOINLINE bool correct(const pack& weights, const pack* impulses, pack* forces,
                                std::size_t size) {
        for (std::size_t i = 0; i < size; ++i)
            forces[i] *= weights;
        if (std::exchange(skips_next_, false))
            return true;
        if (has_mass())
            add_inertia(-1, impulses, forces);
        else
            for (std::size_t i = 0; i < size; ++i)
                forces[i] -= impulses[i];
        is_solved_ =
            test_ != nullptr && test_->passes(jacobian(), forces, correction_.data(), size);
        if (is_solved_)
            return false;
        for (std::size_t i = 0; i < size; ++i)
            forces[i] = to_moments(forces[i]);
        solve_forces(forces, size);
        correction_.resize(size);
        for (std::size_t i = 0; i < size; ++i)
            forces[i] = impulses[i] + (correction_[i] = to_impulses(forces[i]));
        return true;
    }

    /// Turns residuals of the acceleration into corrections, both with a Legendre term to a lane.
    BOOST_NOINLINE void solve(pack* moments, std::size_t size) {
        if (has_mass()) {
            accelerations_.assign(moments, moments + size);
            std::fill_n(moments, size, pack(0));
            add_inertia(1, accelerations_.data(), moments);
        }
        solve_forces(moments, size);
    }

    /// As `solve`, for residuals of the force.
    BOOST_NOINLINE void solve_forces(pack* moments, std::size_t size) {
        T unit = 1;
        if constexpr (outranges_double) {
            unit = std::numeric_limits<T>::min();
            for (std::size_t i = 0; i < size; ++i)
                unit = std::max(unit, lane_max(abs(moments[i])));
        }
        const std::size_t rows = jacobian_->size();
        const std::size_t terms = tables_->terms;
        for (pack* block = moments; block != moments + size; block += rows) {
            for (std::size_t i = 0; i < rows; ++i)
                for (std::size_t j = 0; j < terms; ++j)
                    columns_[j * rows + i] =
                        static_cast<double>(outranges_double ? T(block[i][j] / unit) : block[i][j]);
            jacobian_->correct(columns_.data());
            for (std::size_t i = 0; i < rows; ++i) {
                block[i] = pack::generate([&](std::size_t j) {
                    return j < terms ? static_cast<T>(columns_[j * rows + i]) : T(0);
                });
                if constexpr (outranges_double)
                    block[i] *= unit;
            }
        }
    }

    [[nodiscard]] pack to_moments(const pack& impulses) const {
        return mix_apart(tables_->moments, impulses, tables_->stages);
    }
    [[nodiscard]] pack to_impulses(const pack& moments) const {
        return mix_apart(tables_->impulses, moments, tables_->stages);
    }

    /// The impulses, per unit of velocity, that hold the stages at the initial position.
    [[nodiscard]] pack resting_impulses() const { return -undo(method_->X_inverse, tables_->c); }

    /// Adds to a solution an irregular displacement, which moves each stage's velocity by about
    /// `size` tolerances. It moves each stage on in the direction of the last correction, so
    /// that it crosses any kink in the force that the iteration has just reached.
    BOOST_NOINLINE void displace(pack* impulses, const T* weights, const T& size,
                                 std::size_t count) const {
        for (std::size_t i = 0; i < count; ++i) {
            if (!(weights[i] > 0))
                continue;
            const T length = size / weights[i];
            const pack heading = mix_apart(tables_->velocity, correction_[i], tables_->stages);
            const pack shift = undo(method_->Y_inverse, pack::generate([&](std::size_t j) {
                                        const double part = jitter(2 * (i * K + j));
                                        return static_cast<T>(heading[j] < 0 ? -part : part);
                                    }));
            impulses[i] += length * shift;
        }
    }

    /// How much of a change in component i the force passes on within a step of h, from 0 to 1.
    [[nodiscard]] T coupling(std::size_t i, const T& h) const {
        const auto length = static_cast<double>(magnitude(h));
        const std::size_t j = i % jacobian_->size();
        const double force = length * (length * jacobian().by_position.column_sum(j) +
                                       jacobian().by_velocity.column_sum(j));
        return static_cast<T>(
            std::min(has_mass() ? force / jacobian().mass->scales[j] : force, 1.0));
    }

    [[nodiscard]] const jacobians& jacobian() const { return jacobian_->jacobian(); }
    [[nodiscard]] bool is_newton() const { return jacobian_->is_newton(); }

private:
    static constexpr bool outranges_double =
        std::numeric_limits<T>::max_exponent > std::numeric_limits<double>::max_exponent;

    [[nodiscard]] bool has_mass() const { return jacobian().mass != nullptr; }

    void add_inertia([[maybe_unused]] double factor, [[maybe_unused]] const pack* accelerations,
                     [[maybe_unused]] pack* sums) const {
        if constexpr (allows_mass<T>)
            jacobian().mass->entries.add_product(factor, accelerations, sums);
    }

    /// The impulses whose integral has these values at the stages, given that integral's `inverse`.
    [[nodiscard]] BOOST_NOINLINE pack undo(const small_matrix<double>& inverse,
                                           const pack& values) const {
        const pack moments = to_moments(tables_->weights * values);
        return to_impulses(pack::generate([&](std::size_t j) {
            T sum = 0;
            for (std::size_t k = 0; j < tables_->terms && k < tables_->terms; ++k)
                sum += static_cast<T>(inverse(j, k)) * moments[k];
            return sum;
        }));
    }

    linearization<T>* jacobian_ = nullptr;
    const step_tables<T, K>* tables_ = nullptr;
    const solver_tables* method_ = nullptr;
    std::vector<double> columns_;
    /// The last one, in impulses.
    std::vector<pack> correction_;
    std::vector<pack> accelerations_;
    residual_test<T, pack>* test_ = nullptr;
    bool skips_next_ = false, is_solved_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
