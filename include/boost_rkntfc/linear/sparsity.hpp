#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/linear/storage.hpp>
#include <boost_rkntfc/system/annotated.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <numeric>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_rkntfc {
namespace detail {

/// Notes with `pattern(size)`, a sparse matrix that stores every entry that can be non-zero.
struct sparsity_topic;

struct pattern_note {
    using topic = sparsity_topic;
    /// Shared, because odeint copies the system at every step.
    std::shared_ptr<const sparse::matrix<double>> entries;

    [[nodiscard]] const sparse::matrix<double>& pattern(Eigen::Index size) const {
        if (entries->rows() != size || entries->cols() != size)
            refuse("the sparsity pattern is ", entries->rows(), " x ", entries->cols(),
                   " but the state has ", size, " unknowns");
        return *entries;
    }
};

struct band_note {
    using topic = sparsity_topic;
    std::size_t bandwidth;

    /// A template, so that only those who use it compile it.
    template <class Matrix = sparse::matrix<double>>
    [[nodiscard]] Matrix pattern(Eigen::Index size) const {
        const auto reach =
            static_cast<Eigen::Index>(std::min(bandwidth, static_cast<std::size_t>(size)));
        Matrix band(size, size);
        band.reserve(size * std::min(2 * reach + 1, size));
        for (Eigen::Index j = 0; j < size; ++j) {
            band.startVec(j);
            for (Eigen::Index i = std::max<Eigen::Index>(j - reach, 0);
                 i < std::min(j + reach + 1, size); ++i)
                band.insertBack(i, j) = 0;
        }
        band.finalize();
        return band;
    }
};

/// Puts each column in the first group with which it shares no row, so that one force call
/// differentiates a whole group (Curtis, Powell and Reid).
template <class Scalar>
void group_columns(const sparse::matrix<Scalar>& pattern, std::vector<std::size_t>& groups) {
    using by_rows = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;
    const by_rows rows = pattern;
    const auto size = static_cast<std::size_t>(pattern.cols());
    std::vector<Eigen::Index> closed_to(size, -1);
    groups.clear();
    for (Eigen::Index j = 0; j < pattern.cols(); ++j) {
        for (typename sparse::matrix<Scalar>::InnerIterator entry(pattern, j); entry; ++entry)
            for (typename by_rows::InnerIterator other(rows, entry.row()); other && other.col() < j;
                 ++other)
                closed_to[groups[static_cast<std::size_t>(other.col())]] = j;
        std::size_t group = 0;
        while (closed_to[group] == j)
            ++group;
        groups.push_back(group);
    }
}

/// Some groups of columns that one call of the force differentiates, a group to a lane.
struct column_batch {
    const std::vector<std::size_t>& groups;
    std::size_t first, lanes;

    /// Calls `visit(column, lane)`.
    template <class Visit>
    void for_each_column(Visit visit) const {
        for (std::size_t j = 0; j < groups.size(); ++j)
            if (groups[j] >= first && groups[j] < first + lanes)
                visit(j, groups[j] - first);
    }
};

template <class Visit>
void for_each_batch(const std::vector<std::size_t>& groups, std::size_t most_lanes, Visit visit) {
    const std::size_t count = *std::max_element(groups.begin(), groups.end()) + 1;
    for (std::size_t first = 0; first < count; first += most_lanes)
        visit(column_batch{groups, first, std::min(most_lanes, count - first)});
}

/// Gives a Jacobian that is to be computed its entries, and puts its columns into groups.
template <class Dynamics, class Matrix>
void lay_out([[maybe_unused]] Dynamics& dynamics, std::size_t size, Matrix& jacobian,
             std::vector<std::size_t>& groups) {
    const auto rows = static_cast<Eigen::Index>(size);
    if constexpr (std::is_same_v<Matrix, dense::matrix<double>>) {
        jacobian.setZero(rows, rows);
        groups.resize(size);
        std::iota(groups.begin(), groups.end(), std::size_t{0});
    } else if constexpr (has_note<sparsity_topic, typename Dynamics::system_type>) {
        jacobian = find_note<sparsity_topic>(dynamics.system())->pattern(rows);
        if constexpr (Dynamics::has_linear_part)
            jacobian += dynamics.linear_part().entries->template cast<double>();
        jacobian.makeCompressed();
        group_columns(jacobian, groups);
    } else {
        static_assert(never<Matrix>,
                      "boost_rkntfc: a sparse solver needs with_jacobian(force, jacobian), "
                      "with_sparsity(force, pattern) or with_bandwidth(force, bandwidth)");
    }
}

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

} // namespace boost_rkntfc
