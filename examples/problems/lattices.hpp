#pragma once

#include <boost/math/constants/constants.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdlib>
#include <utility>
#include <vector>

namespace problems {

using line = std::vector<double>;
using line_state = std::pair<line, line>;

/// Half a sine wave at rest, on `size` points between two fixed ends.
inline line_state half_sine(std::size_t size) {
    line_state x{line(size), line(size)};
    for (std::size_t i = 0; i < size; ++i)
        x.first[i] = std::sin(boost::math::double_constants::pi * static_cast<double>(i + 1) /
                              static_cast<double>(size + 1));
    return x;
}

/// Row i of T = tridiag(-1, 2, -1) times the values `at(j)`, as a difference of differences, which
/// rounds far less.
template <class At>
auto bend(At at, std::size_t i, std::size_t size) {
    using value = decltype(at(i));
    const value here = at(i);
    return value((here - (i > 0 ? at(i - 1) : value(0))) -
                 ((i + 1 < size ? at(i + 1) : value(0)) - here));
}

/// A hinged beam, q'' = -C T^2 q - q^3. Its lowest frequency is about 1 and its highest 0.4 N^2.
struct beam {
    std::size_t size;
    double rigidity =
        std::pow(static_cast<double>(size + 1) / boost::math::double_constants::pi, 4);

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using value = typename Coor::value_type;
        const auto curvature = [&](std::size_t i) {
            return bend([&](std::size_t j) -> value { return q[j]; }, i, size);
        };
        value before = 0;
        value here = curvature(0);
        for (std::size_t i = 0; i < size; ++i) {
            const value after = i + 1 < size ? curvature(i + 1) : value(0);
            a[i] = -rigidity * ((here - before) - (after - here)) - q[i] * q[i] * q[i];
            before = here;
            here = after;
        }
    }

    /// Calls `entry(i, j, value)` on the Jacobian's five diagonals.
    template <class Coor, class Entry>
    void derivatives(const Coor& q, Entry entry) const {
        for (std::size_t j = 0; j < size; ++j) {
            const double diagonal = 6 - (j == 0 ? 1 : 0) - (j + 1 == size ? 1 : 0);
            for (std::size_t i = j < 2 ? 0 : j - 2; i < std::min(j + 3, size); ++i) {
                const bool adjacent = i + 1 == j || j + 1 == i;
                entry(i, j,
                      i == j     ? -rigidity * diagonal - 3 * q[j] * q[j]
                      : adjacent ? 4 * rigidity
                                 : -rigidity);
            }
        }
    }

    /// For `with_jacobian`, dense or sparse.
    [[nodiscard]] auto jacobian() const {
        return [*this](const auto& q, auto& J) {
            derivatives(q, [&](std::size_t i, std::size_t j, double value) {
                J.coeffRef(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j)) = value;
            });
        };
    }
};

/// The sine-Gordon equation on [0, pi], by second differences.
struct wave {
    std::size_t size;
    double tension = std::pow(static_cast<double>(size + 1) / boost::math::double_constants::pi, 2);

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sin;
        using value = typename Coor::value_type;
        for (std::size_t i = 0; i < size; ++i)
            a[i] =
                -tension * bend([&](std::size_t j) -> value { return q[j]; }, i, size) - sin(q[i]);
    }
};

/// The Fermi-Pasta-Ulam-Tsingou chain: unit springs with a quadratic term, between fixed ends.
struct fpu_chain {
    double alpha = 0.25;

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using value = typename Coor::value_type;
        const auto tension = [&](const value& stretch) {
            return stretch + alpha * stretch * stretch;
        };
        value left = tension(q[0]);
        for (std::size_t i = 0; i < q.size(); ++i) {
            const value right = tension((i + 1 < q.size() ? q[i + 1] : value(0)) - q[i]);
            a[i] = right - left;
            left = right;
        }
    }
};

} // namespace problems
