#pragma once

#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/linear/jacobians.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The matrix and its factors are doubles, which a wider scalar's digits would be lost in.
template <class T>
inline constexpr bool allows_mass = std::is_same_v<T, double> || std::is_same_v<T, float>;

/// `Storage` is `sparse` if the matrix came as one of Eigen's sparse ones.
template <class Storage>
struct mass_note {
    using topic = mass_topic;
    std::shared_ptr<const mass_matrix> matrix;
};

/// Turns the forces in the first `count` lanes into accelerations. The others repeat the last.
template <class Pack>
BOOST_NOINLINE void solve_lanes(const mass_matrix& mass, Pack* forces, std::size_t count,
                                scratch& store) {
    const std::size_t size = mass.entries.size;
    lease<std::vector<double>> columns(store);
    columns->resize(count * size);
    for (std::size_t i = 0; i < size; ++i)
        for (std::size_t j = 0; j < count; ++j)
            (*columns)[j * size + i] = static_cast<double>(forces[i][j]);
    mass.solve(columns->data(), count);
    for (std::size_t i = 0; i < size; ++i)
        forces[i] = Pack::generate([&](std::size_t j) {
            return static_cast<typename Pack::scalar_type>(
                (*columns)[std::min(j, count - 1) * size + i]);
        });
}

/// The same at one point.
template <class T>
BOOST_NOINLINE void solve_point(const mass_matrix& mass, T* force, scratch& store) {
    lease<std::vector<double>> column(store);
    column->assign(force, force + mass.entries.size);
    mass.solve(column->data(), 1);
    std::transform(column->begin(), column->end(), force,
                   [](double value) { return static_cast<T>(value); });
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
