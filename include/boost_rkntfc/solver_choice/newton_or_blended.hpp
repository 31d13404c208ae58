#pragma once

#include <boost_rkntfc/solver/blended.hpp>
#include <boost_rkntfc/solver/newton.hpp>

#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Newton's steps are several times as fast, and its supernodal factors take little longer to make
/// than blended's one. But they take four times the memory for each pair of terms, so that decides.
template <class Storage>
class newton_or_blended final : public linear_solver {
public:
    explicit newton_or_blended(const options& settings)
        : newton_(settings), blended_(settings),
          dense_size_(static_cast<double>(settings.max_dense_size)) {}

    bool factorize(const solver_tables& method, const jacobians& jacobian, double h) override {
        is_newton_ = static_cast<double>(newton_.planned_entries(jacobian)) <=
                     most_over_dense * dense_size_ * dense_size_;
        return chosen().factorize(method, jacobian, h);
    }

    void correct(const jacobians& jacobian, double* residual) override {
        chosen().correct(jacobian, residual);
    }

    [[nodiscard]] std::size_t factor_entries() const override {
        return is_newton_ ? newton_.factor_entries() : blended_.factor_entries();
    }
    [[nodiscard]] bool is_newton() const override { return is_newton_; }

private:
    /// Each of Newton's factors may be this many times the largest dense one that the options
    /// allow. By default that is a gigabyte.
    static constexpr double most_over_dense = 4;

    linear_solver& chosen() { return is_newton_ ? static_cast<linear_solver&>(newton_) : blended_; }

    newton_solver<Storage> newton_;
    blended_solver<Storage> blended_;
    double dense_size_;
    bool is_newton_ = true;
};

template <>
struct solver_traits<automatic> : solver_traits<newton<dense>> {
    template <class Used>
    using type = std::conditional_t<std::is_same_v<Used, dense>, newton_solver<Used>,
                                    newton_or_blended<Used>>;
    static constexpr bool may_be_sparse = true;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
