#pragma once

#include <boost_rkntfc/linear/shifted_lu.hpp>
#include <boost_rkntfc/sparse/eigen_factors.hpp>
#include <boost_rkntfc/sparse/named_solver.hpp>

#include <cstddef>
#include <memory>
#include <optional>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// As `shifted_lu`, but a sparse matrix goes to `EigenFactors`. If the light LU `MayStandIn`, it
/// keeps those whose factors are thin.
template <class Scalar, class EigenFactors, bool MayStandIn>
class sparse_or_light {
public:
    struct analysis : sparse_analysis {
        /// Null where the light LU is used.
        std::shared_ptr<const eigen_plan<Scalar>> plan;
    };

    /// Returns the entries that Eigen's factors will have, or 0 if they are not used.
    static std::size_t plan(const jacobians& jacobian, analysis& shared) {
        if (jacobian.is_dense())
            return 0;
        if (!shared.fits(jacobian))
            analyse(jacobian, shared);
        return shared.plan ? shared.plan->entries() : 0;
    }

    bool factorize(const shifted_matrix<Scalar>& matrix, analysis& shared) {
        if (plan(matrix.jacobian, shared) == 0) {
            eigen_.reset();
            return light_.factorize(matrix, shared);
        }
        if (!eigen_ || eigen_->plan() != shared.plan.get())
            eigen_.emplace(shared.plan);
        return eigen_->factorize(matrix);
    }

    template <class Right>
    void solve(Scalar* x, std::size_t count, const analysis& shared, Right right) {
        if (!eigen_)
            return light_.solve(x, count, shared, right);
        for (std::size_t n = 0, end = count * shared.plan->order.size(); n < end; ++n)
            x[n] = right(n);
        eigen_->solve(x, count);
    }

    [[nodiscard]] std::size_t entries() const {
        return eigen_ ? eigen_->plan()->entries() : light_.entries();
    }

private:
    /// Up to this many entries in a column of a factor, on average, Eigen's set-up outweighs its
    /// faster arithmetic. Its LU, which complex numbers need, has more set-up than its LDLT.
    static constexpr std::size_t thin = std::is_same_v<Scalar, double> ? 12 : 24;

    BOOST_RKNTFC_COLD static void analyse(const jacobians& jacobian, analysis& shared) {
        analysis found;
        const sparsity_pattern pattern = symmetric_pattern(jacobian);
        const std::size_t limit = thin * jacobian.size();
        bool is_thin = MayStandIn && pattern.rows.size() <= 2 * limit + jacobian.size();
        if (is_thin) {
            found.update(jacobian);
            is_thin = elimination_plan(pattern, found.order).fill(limit) <= limit;
        }
        if (!is_thin) {
            found.plan = std::make_shared<const eigen_plan<Scalar>>(pattern);
            found.remember(jacobian);
        }
        shared = std::move(found);
    }

    shifted_lu<Scalar> light_;
    std::optional<EigenFactors> eigen_;
};

template <class Scalar>
struct factors_for<Scalar, sparse>
    : type_tag<sparse_or_light<Scalar, eigen_factors<Scalar>, true>> {};

template <class Scalar, class Solver>
struct factors_for<Scalar, sparse_by<Solver>>
    : type_tag<sparse_or_light<Scalar, eigen_factors<Scalar, named_solver<Solver>>, false>> {
    static_assert(std::is_same_v<typename Solver::Scalar, Scalar> &&
                      (std::is_same_v<Scalar, double> || !named_solver<Solver>::needs_symmetry),
                  "boost_rkntfc: sparse_by needs a solver of double for blended, and an LU of "
                  "std::complex<double> for newton");
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
