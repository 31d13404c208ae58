#pragma once

#include <boost_rkntfc/method/double_word.hpp>
#include <boost_rkntfc/method/families.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

namespace boost_rkntfc::detail {

/// The number of powers 1, x, x^2, ... that `rule` integrates to T's precision.
template <class T>
BOOST_RKNTFC_COLD std::size_t quadrature_order(const quadrature_rule<double_word<T>>& rule) {
    std::vector<double_word<T>> terms = rule.weights;
    for (std::size_t power = 0; power < 2 * terms.size(); ++power) {
        double_word<T> error = -(1 / double_word<T>(power + 1));
        for (std::size_t i = 0; i < terms.size(); ++i) {
            error += terms[i];
            terms[i] *= rule.nodes[i];
        }
        if (!(magnitude(error.rounded()) <= 64 * epsilon<T>()))
            return power;
    }
    return 2 * terms.size();
}

template <class T>
BOOST_RKNTFC_COLD quadrature_rule<double_word<T>> validated(quadrature_rule<double_word<T>> rule,
                                                            std::size_t stages) {
    if (rule.nodes.size() != stages || rule.weights.size() != stages)
        refuse("the quadrature has ", rule.nodes.size(), " nodes and ", rule.weights.size(),
               " weights but the method has ", stages, " stages");
    for (std::size_t i = 0; i < stages; ++i) {
        const T node = rule.nodes[i].rounded();
        if (!(node >= -epsilon<T>() && node <= 1))
            refuse("quadrature node ", i, " is ", static_cast<double>(node),
                   " but must lie in [0, 1]");
        for (std::size_t j = 0; j < i; ++j)
            if (rule.nodes[j].rounded() == node)
                refuse("quadrature nodes ", j, " and ", i, " are equal");
    }
    if (quadrature_order(rule) < 2)
        refuse("the quadrature must integrate 1 and x over [0, 1] to the scalar's precision");
    return rule;
}

/// A method's matrices in twice the precision of T, under the names of doc/mathematics.md.
template <class T, class Method>
struct coefficients {
    using real = double_word<T>;
    using matrix = small_matrix<real>;
    static constexpr std::size_t stages = family<Method>::stages;
    static constexpr std::size_t terms = family<Method>::terms;

    BOOST_RKNTFC_COLD static const coefficients& get() {
        static const coefficients instance;
        return instance;
    }

    quadrature_rule<real> rule =
        validated(family<Method>::quadrature::template rule<real>(stages), stages);
    std::size_t order = std::min(2 * terms, quadrature_order(rule));

    /// From the acceleration's R Legendre coefficients to the R + 2 of its integrals.
    matrix position_integral = family<Method>::template position_integral<real>();
    matrix velocity_integral =
        legendre_padding<real>(terms + 1) * legendre_integration<real>(terms);

    matrix P = legendre_values<terms>(rule.nodes);
    matrix G = P.transposed() * matrix::diagonal(rule.weights);
    matrix L = legendre_values<terms + 2>(rule.nodes) * position_integral;
    matrix L_velocity = legendre_values<terms + 2>(rule.nodes) * velocity_integral;
    matrix X = G * L;
    matrix Y = G * L_velocity;
};

} // namespace boost_rkntfc::detail
