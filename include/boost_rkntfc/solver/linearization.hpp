#pragma once

#include <boost_rkntfc/core/statistics.hpp>
#include <boost_rkntfc/jacobian/finite_differences.hpp>
#include <boost_rkntfc/jacobian/growing_modes.hpp>
#include <boost_rkntfc/jacobian/jacobian_source.hpp>
#include <boost_rkntfc/jacobian/rates.hpp>
#include <boost_rkntfc/solver/linear_solver.hpp>
#include <boost_rkntfc/solver/outcome.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Up to this many unknowns, looking for a pattern costs as many calls as a dense Jacobian, and the
/// eigenvalues cost no more than a few factorisations.
inline constexpr std::size_t small_system = 24;

/// A Jacobian and its factors cost many iterations, and an old one still converges, only more
/// slowly. So both are kept from step to step. The Jacobian is part of a stepper's history; the
/// factors are workspace, which a copy makes again. This class knows a system only through a
/// `jacobian_source`, and so is compiled once for each scalar.
template <class T>
class linearization {
public:
    using solver_factory = std::unique_ptr<linear_solver> (*)(const options&);

    /// Where and for what steps a Jacobian is to be taken.
    struct request {
        point_view<T> at;
        T h;
        /// One over the tolerances of the impulses, or null for a fixed step.
        const T* weights;
        bool may_be_sparse;
        std::size_t max_dense_size;
    };

    /// What keeping the Jacobian has cost. A new one starts it again.
    struct {
        double lost_work = 0;
        int fewest_iterations = 0;
        /// Whether one correction has solved the last step, as for a linear force.
        bool is_exact = false;
    } age;

    /// At every call of a stepper, since even at the same state the system may have changed.
    void mark_stale() { is_fresh_ = has_looked_ = false; }

    /// Whether it was taken during this call of the stepper.
    [[nodiscard]] bool is_fresh() const { return is_fresh_; }

    /// Whether it is sparse although the system did not say so.
    [[nodiscard]] bool has_found_pattern() const { return was_searched_ && pattern_.columns() > 0; }

    void discard() { is_usable_ = false; }

    /// After a step by fixed point, where the system may be far less stiff than this one says.
    void outdate() {
        discard();
        position_rate_ = velocity_rate_ = 0;
    }

    [[nodiscard]] bool is_usable() const { return is_usable_; }

    /// Before each attempt. The mass belongs to the system, and so is no part of a checkpoint.
    void use_mass(const std::shared_ptr<const mass_matrix>& mass) {
        if (mass == jacobian_.mass)
            return;
        jacobian_.mass = mass;
        store_.get<workspace>().is_factorized = false;
        derived() = {};
    }

    /// Whether there is one for a system of this kind.
    [[nodiscard]] bool serves(std::size_t size, bool uses_velocity) const {
        return is_usable_ && size == size_ && uses_velocity == uses_velocity_;
    }

    /// A fresh Jacobian has failed. The next is then confirmed, and after ever longer intervals its
    /// pattern is looked for again, since an entry may have been zero only by chance. Returns
    /// whether it will be, which happens once at most in a call of the stepper.
    bool suspect() {
        is_usable_ = false;
        confirms_ = true;
        ++failures_;
        const bool looks_again = was_searched_ && !has_looked_ && pattern_.columns() > 0 &&
                                 (failures_ & (failures_ - 1)) == 0;
        is_pattern_known_ = is_pattern_known_ && !looks_again;
        return looks_again;
    }

    /// Returns `go_on` or the cause of a failure.
    BOOST_NOINLINE verdict evaluate(jacobian_source<T>& source, const request& asked,
                                    statistics& stats) {
        if (size_ > 0 && (source.size != size_ || source.uses_velocity != uses_velocity_))
            forget_system();
        workspace& work = store_.get<workspace>();
        is_usable_ = work.is_factorized = false;
        work.derived = {};
        size_ = source.size;
        uses_velocity_ = source.uses_velocity;
        const bool is_large = size_ > asked.max_dense_size;
        if (is_large && (!asked.may_be_sparse || source.origin == jacobian_origin::given_dense))
            return verdict::too_large;
        calls_ = 1;
        if (source.origin == jacobian_origin::differenced ||
            source.origin == jacobian_origin::exact) {
            if (!lay_out(source, asked, work))
                return verdict::too_large;
            calls_ += work.groups.columns() * (source.has_positions && uses_velocity_ ? 2 : 1);
        }
        ++stats.jacobian_evaluations;
        if (source.origin == jacobian_origin::differenced)
            confirms_ = work.differences.fill(jacobian_, work.groups,
                                              confirms_ || asked.weights == nullptr);
        source.fill(asked.at, work.groups, jacobian_);
        entries_ =
            std::max(jacobian_.by_position.values.size(), jacobian_.by_velocity.values.size());
        position_rate_ = fastest_rate(jacobian_, jacobian_.by_position, work.x, work.image);
        velocity_rate_ = fastest_rate(jacobian_, jacobian_.by_velocity, work.x, work.image);
        age = {};
        growth_h_ = 0;
        is_fresh_ = true;
        is_usable_ = std::isfinite(position_rate_ + velocity_rate_);
        return is_usable_ ? verdict::go_on : verdict::not_finite;
    }

    /// Makes `correct` ready for a step of h. Returns `go_on` or `singular`.
    BOOST_NOINLINE verdict factorize(const solver_tables& method, double h, solver_factory make,
                                     const options& settings, statistics& stats) {
        workspace& work = store_.get<workspace>();
        const auto terms = method.X.rows();
        if (!is_same_step(h) || terms != terms_) {
            h_ = h;
            terms_ = terms;
            work.is_factorized = false;
        }
        if (work.is_factorized)
            return verdict::go_on;
        if (!work.solver)
            work.solver = make(settings);
        ++stats.factorizations;
        work.is_factorized = work.solver->factorize(method, jacobian_, h_);
        factor_entries_ = work.is_factorized ? work.solver->factor_entries() : 0;
        return work.is_factorized ? verdict::go_on : verdict::singular;
    }

    [[nodiscard]] bool is_same_step(double h) const {
        return std::abs(h - h_) <= same_step * std::abs(h);
    }

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] const jacobians& jacobian() const { return jacobian_; }
    void correct(double* residual) { store_.get<workspace>().solver->correct(jacobian_, residual); }

    /// For what others work out from the Jacobian and the mass. It is emptied when either changes.
    scratch& derived() { return store_.get<workspace>().derived; }

    /// Whether the solver corrects a linear force exactly. The Jacobian must be factorised first.
    [[nodiscard]] bool is_newton() { return store_.get<workspace>().solver->is_newton(); }

    /// The step size in units of the fastest motion: (h omega)^2, plus h times the damping.
    [[nodiscard]] double stiffness() const {
        return h_ * h_ * position_rate_ + std::abs(h_) * velocity_rate_;
    }

    /// The radians by which the fastest mode turns in a step of h.
    [[nodiscard]] double radians(double h) const {
        return std::abs(h) * (std::sqrt(position_rate_) + velocity_rate_);
    }

    /// The rate of the fastest mode that grows in the direction of the factorised step, or 0. A
    /// long implicit step would damp that mode, and the error estimate would not see it.
    BOOST_NOINLINE double growth_rate() {
        workspace& work = store_.get<workspace>();
        // Under a singular mass only the step's own matrix tells how the modes move.
        const bool is_singular = jacobian_.has_singular_mass();
        const bool is_small = size_ <= small_system && !is_singular;
        if (growth_h_ != 0 && (growth_h_ > 0) == (h_ > 0) &&
            (is_small || growth_h_ == h_ || (growth_rate_ == 0 && h_ / growth_h_ < 2)))
            return growth_rate_;
        growth_h_ = h_;
        if (is_singular)
            return growth_rate_ = amplified_rate(work);
        // Gershgorin's discs say nothing under a mass matrix.
        const double bound = jacobian_.mass
                                 ? 2 * radians(1)
                                 : std::sqrt(growth_bound(jacobian_.by_position, 1)) +
                                       growth_bound(jacobian_.by_velocity, h_ < 0 ? -1 : 1);
        if (!(bound * std::abs(h_) > (is_small ? 0 : 1)))
            return growth_rate_ = 0;
        const auto [fastest, has_large_block] = work.modes.find(jacobian_, h_, small_system);
        return growth_rate_ =
                   std::max(fastest, has_large_block ? std::min(bound, amplified_rate(work)) : 0);
    }

    /// Of the Jacobian and of one factorisation, and the calls that it took. All are 0 at first.
    [[nodiscard]] std::size_t entries() const { return entries_; }
    [[nodiscard]] std::size_t factor_entries() const { return std::max(factor_entries_, entries_); }
    [[nodiscard]] std::size_t calls() const { return calls_; }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(size_, uses_velocity_, jacobian_.by_position, jacobian_.by_velocity, pattern_, h_,
              terms_, position_rate_, velocity_rate_, growth_rate_, growth_h_, age.lost_work,
              age.fewest_iterations, failures_, entries_, factor_entries_, calls_, is_usable_,
              is_pattern_known_, was_searched_, confirms_);
        visit.on_load([&] { age.is_exact = false; });
        if (visit.version() > 4)
            visit(age.is_exact);
    }

private:
    /// Steps that differ by less than this part, as by the rounding of the time, share their
    /// factors.
    static constexpr double same_step = 1e-3;
    /// A pattern with more entries in a row than this, or than a quarter of the row, counts as
    /// dense.
    static constexpr std::size_t most_per_row = 64;

    struct workspace : scratch_entry {
        std::unique_ptr<linear_solver> solver;
        bool is_factorized = false;
        finite_differences<T> differences;
        /// Of the pattern's columns; empty until they are needed.
        sparsity_pattern groups;
        growing_modes modes;
        std::vector<double> x, image;
        scratch derived;
    };

    BOOST_RKNTFC_COLD void forget_system() {
        const auto mass = jacobian_.mass;
        *this = linearization();
        jacobian_.mass = mass;
    }

    /// Gives the matrices their shapes, and the columns their groups. False if they would be dense
    /// and too large.
    bool lay_out(jacobian_source<T>& source, const request& asked, workspace& work) {
        const bool is_large = size_ > asked.max_dense_size;
        if (is_large && is_pattern_known_ && pattern_.columns() == 0 && !source.has_pattern)
            return false;
        const bool searches = asked.may_be_sparse && !source.has_pattern && !is_pattern_known_ &&
                              (is_large || size_ > small_system);
        if (asked.may_be_sparse && source.has_pattern)
            use_pattern(source.pattern(), work);
        if (searches || source.origin == jacobian_origin::differenced)
            work.differences.move_to(source, asked.at, asked.h, asked.weights,
                                     jacobian_.mass.get());
        if (searches) {
            was_searched_ = has_looked_ = true;
            const sparsity_pattern found =
                work.differences.pattern(std::clamp<std::size_t>(size_ / 4, 3, most_per_row));
            use_pattern(found.columns() > 0 ? found.merged(pattern_) : found, work);
        }
        is_pattern_known_ = true;
        if (is_large && pattern_.columns() == 0)
            return false;
        if (work.groups.columns() == 0)
            work.groups = group_columns(pattern_, size_);
        if (source.has_positions)
            jacobian_.by_position.reshape(size_, pattern_);
        if (uses_velocity_)
            jacobian_.by_velocity.reshape(size_, pattern_);
        return true;
    }

    void use_pattern(sparsity_pattern pattern, workspace& work) {
        if (pattern == pattern_)
            return;
        work.groups = {};
        pattern_ = std::move(pattern);
    }

    /// For a block too large for its eigenvalues. The step's response to a constant force is about
    /// exp(h lambda / 2) times that force, and is smaller than the force unless the mode grows. The
    /// rate is looked at whenever the step has doubled, and so before it is out of the step's
    /// reach.
    double amplified_rate(workspace& work) {
        constexpr double clear_growth = 1.5;
        work.x.resize(size_);
        for (std::size_t i = 0; i < size_; ++i)
            work.x[i] = jitter(2 * i) + jitter(i) / 2;
        const double factor = dominant_modulus(work.x, [&] {
            work.image.assign(size_ * terms_, 0);
            if (jacobian_.mass)
                jacobian_.mass->entries.add_product(1, work.x.data(), work.image.data());
            else
                std::copy(work.x.begin(), work.x.end(), work.image.begin());
            correct(work.image.data());
            std::copy_n(work.image.begin(), size_, work.x.begin());
        });
        return factor > clear_growth ? 2 * std::log(factor) / std::abs(h_) : 0;
    }

    std::size_t size_ = 0;
    bool uses_velocity_ = false;
    jacobians jacobian_;
    /// Of a Jacobian that is computed here. It has no columns if that is dense.
    sparsity_pattern pattern_;
    /// The step that the solver is factorised for.
    double h_ = 0;
    std::size_t terms_ = 0;
    double position_rate_ = 0, velocity_rate_ = 0;
    /// The growth rate, and the step size at which it was found, or 0.
    double growth_rate_ = 0, growth_h_ = 0;
    unsigned failures_ = 0;
    std::size_t entries_ = 0, factor_entries_ = 0, calls_ = 0;
    bool is_usable_ = false, is_pattern_known_ = false, was_searched_ = false, confirms_ = false;
    /// Whether this call of the stepper has taken the Jacobian, and has searched for its pattern.
    bool is_fresh_ = false, has_looked_ = false;
    scratch store_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
