#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/linear/storage.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

struct pattern_note {
    using topic = sparsity_topic;
    using storage = sparse;
    /// Shared, because odeint copies the system at every step.
    std::shared_ptr<const sparse::matrix<double>> entries;

    [[nodiscard]] sparsity_pattern pattern(std::size_t size) const {
        if (entries->rows() != entries->cols() || static_cast<std::size_t>(entries->rows()) != size)
            refuse("the sparsity pattern is ", entries->rows(), " x ", entries->cols(),
                   " but the state has ", size, " unknowns");
        column_matrix matrix;
        from_eigen(*entries, matrix);
        return std::move(matrix.pattern);
    }
};

struct band_note {
    using topic = sparsity_topic;
    std::size_t bandwidth;

    [[nodiscard]] sparsity_pattern pattern(std::size_t size) const {
        const std::size_t reach = std::min(bandwidth, size);
        sparsity_pattern band;
        band.restart();
        for (std::size_t j = 0; j < size; ++j) {
            for (std::size_t i = j - std::min(reach, j); i < std::min(j + reach + 1, size); ++i)
                band.rows.push_back(static_cast<matrix_index>(i));
            band.end_column();
        }
        return band;
    }
};

} // namespace detail

/// Tells a sparse solver that the Jacobian is zero wherever `pattern` stores no entry.
template <class System, class Pattern>
detail::annotated<detail::pattern_note, System>
with_sparsity(System system, const Eigen::SparseMatrixBase<Pattern>& pattern) {
    return {{std::make_shared<const sparse::matrix<double>>(pattern.template cast<double>())},
            std::move(system)};
}

/// Tells a sparse solver that acceleration i depends only on the unknowns j with |i - j| <=
/// bandwidth.
template <class System>
detail::annotated<detail::band_note, System> with_bandwidth(System system, std::size_t bandwidth) {
    return {{bandwidth}, std::move(system)};
}

BOOST_RKNTFC_END_NAMESPACE
