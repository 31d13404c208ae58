#pragma once

#include <boost_rkntfc/step/approximation_memory.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Keeps the Legendre terms of the rest, which is the real force less the cheap one, along a solved
/// step.
template <class Segment, class Packs>
void remember_rest(const Segment& step, const Packs& real, const Packs& cheap,
                   approximation_memory<Segment>& memory) {
    memory.rest.resize(step.size());
    for (std::size_t i = 0; i < step.size(); ++i)
        memory.rest[i] = mix_apart(step.tables().moments,
                                   step.tables().weights * (real[i] - cheap[i]), step.stages);
    memory.t = step.t;
    memory.h = step.h;
    memory.terms = step.tables().terms;
}

/// Guesses the rest at a step's stages from the remembered one, if the step starts within that or
/// at its end, and else returns false.
///
/// The rest is often far less smooth than the whole force, and its high terms then only do harm
/// ahead of their step. So the series is cut where its terms are least, as an asymptotic one would
/// be.
template <class Segment, class Scalars, class Packs>
bool guess_rest(const Segment& step, const approximation_memory<Segment>& memory,
                const Scalars& weights, Packs& rest) {
    using T = typename Segment::scalar;
    using pack = typename Segment::pack;
    constexpr double slack = 0.01;
    if (memory.h == 0 || memory.rest.size() != step.size())
        return false;
    const T start = static_cast<T>(memory.t.until(step.t)) / memory.h;
    const T ratio = step.h / memory.h;
    if (!(start > T(-slack) && start < T(1 + slack) && ratio > 0))
        return false;

    static const legendre_basis<T, Segment::most_stages> legendre;
    pack sizes(0);
    for (std::size_t i = 0; i < step.size(); ++i)
        sizes = max(sizes, abs(memory.rest[i]) * weights[i]);
    const auto heights =
        legendre(std::clamp<T>(start + ratio, 1, 1 + tuning::longest_extrapolation));
    // One term may vanish by chance, so each is taken together with the next.
    std::size_t kept = 1;
    T least = std::numeric_limits<T>::infinity();
    for (std::size_t k = 1; k < memory.terms && ratio <= tuning::longest_extrapolation; ++k) {
        const T left_out = heights[k] * (sizes[k] + sizes[std::min(k + 1, memory.terms - 1)]);
        kept = left_out < least ? k : kept;
        least = std::min(least, left_out);
    }
    kept = start + ratio < T(1 + slack) || kept + 1 == memory.terms ? memory.terms : kept;

    const auto at_start = legendre(start);
    const auto at_stages =
        legendre(start + std::min<T>(ratio, tuning::longest_extrapolation) * step.tables().c);
    for (std::size_t i = 0; i < step.size(); ++i) {
        rest[i] = 0;
        for (std::size_t k = 0; k < memory.terms; ++k)
            rest[i] += memory.rest[i][k] * (k < kept ? at_stages[k] : pack(at_start[k]));
    }
    return true;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
