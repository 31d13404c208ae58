#pragma once

#include <boost_rkntfc/simd/pack.hpp>

#include <Eigen/Core>

#include <cstddef>

/// Packs as Eigen scalars, so that a vectorised force can be written in Eigen expressions.
namespace Eigen {

template <class T, std::size_t N>
struct NumTraits<boost_rkntfc::detail::simd::pack<T, N>> : NumTraits<T> {
    using Real = boost_rkntfc::detail::simd::pack<T, N>;
    using NonInteger = Real;
    using Nested = Real;
    using Literal = T;
};

template <class T, std::size_t N, class Operation>
struct ScalarBinaryOpTraits<boost_rkntfc::detail::simd::pack<T, N>, T, Operation> {
    using ReturnType = boost_rkntfc::detail::simd::pack<T, N>;
};

template <class T, std::size_t N, class Operation>
struct ScalarBinaryOpTraits<T, boost_rkntfc::detail::simd::pack<T, N>, Operation> {
    using ReturnType = boost_rkntfc::detail::simd::pack<T, N>;
};

} // namespace Eigen
