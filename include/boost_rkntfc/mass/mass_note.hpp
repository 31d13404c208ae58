#pragma once

#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/mass/balance.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// `Storage` is `sparse` if the matrix came as one of Eigen's sparse ones.
template <class Storage>
struct mass_note {
    using topic = mass_topic;
    using storage = Storage;
    template <class T>
    using balancer = balance<T>;

    /// Turns the forces in the first `count` lanes into accelerations. The others repeat the last.
    template <class Pack>
    BOOST_NOINLINE void divide(Pack* forces, std::size_t count, scratch& store) const {
        const std::size_t size = matrix->entries.size;
        lease<std::vector<double>> columns(store);
        columns->resize(count * size);
        for (std::size_t i = 0; i < size; ++i)
            for (std::size_t j = 0; j < count; ++j)
                (*columns)[j * size + i] = static_cast<double>(forces[i][j]);
        matrix->solve(columns->data(), count);
        for (std::size_t i = 0; i < size; ++i)
            forces[i] = Pack::generate([&](std::size_t j) {
                return static_cast<typename Pack::scalar_type>(
                    (*columns)[std::min(j, count - 1) * size + i]);
            });
    }

    /// The same at one point.
    template <class T>
    BOOST_NOINLINE void divide(T* force, scratch& store) const {
        lease<std::vector<double>> column(store);
        column->assign(force, force + matrix->entries.size);
        matrix->solve(column->data(), 1);
        std::transform(column->begin(), column->end(), force,
                       [](double value) { return static_cast<T>(value); });
    }

    std::shared_ptr<const mass_matrix> matrix;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
