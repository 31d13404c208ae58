#pragma once

#include <boost_rkntfc/method/double_word.hpp>
#include <boost_rkntfc/method/families.hpp>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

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

/// Whether each node has a mirror image about 1/2, with the same weight.
template <class T>
BOOST_RKNTFC_COLD bool is_mirrored(const quadrature_rule<double_word<T>>& rule) {
    std::size_t matches = 0;
    for (std::size_t i = 0; i < rule.nodes.size(); ++i)
        for (std::size_t j = 0; j < rule.nodes.size(); ++j)
            if (magnitude((rule.nodes[i] + rule.nodes[j] - 1).rounded()) <= 64 * epsilon<T>() &&
                magnitude((rule.weights[i] - rule.weights[j]).rounded()) <= 64 * epsilon<T>())
                ++matches;
    return matches == rule.nodes.size();
}

template <class T>
BOOST_RKNTFC_COLD small_matrix<double> in_double(const small_matrix<double_word<T>>& matrix) {
    small_matrix<double> result(matrix.rows(), matrix.columns());
    for (std::size_t i = 0; i < matrix.rows(); ++i)
        for (std::size_t j = 0; j < matrix.columns(); ++j)
            result(i, j) = static_cast<double>(matrix(i, j).rounded());
    return result;
}

/// A method's matrices in twice the precision of T, under the names of doc/mathematics.md.
template <class T>
struct coefficients {
    using real = double_word<T>;
    using matrix = small_matrix<real>;

    BOOST_RKNTFC_COLD coefficients(quadrature_rule<real> quadrature, matrix integral)
        : rule(std::move(quadrature)), position_integral(std::move(integral)) {}

    quadrature_rule<real> rule;
    /// From the acceleration's R Legendre coefficients to the R + 2 of its integrals.
    matrix position_integral;
    std::size_t stages = rule.nodes.size();
    std::size_t terms = position_integral.columns();
    std::size_t order = std::min(2 * terms, quadrature_order(rule));
    /// In time.
    bool is_symmetric = is_mirrored(rule);
    matrix velocity_integral =
        legendre_padding<real>(terms + 1) * legendre_integration<real>(terms);

    matrix P = legendre_values(rule.nodes, terms);
    matrix G = P.transposed() * matrix::diagonal(rule.weights);
    /// As P, with the two further terms that the integrals have.
    matrix P_wide = legendre_values(rule.nodes, terms + 2);
    matrix L = P_wide * position_integral;
    matrix L_velocity = P_wide * velocity_integral;
};

/// Puts a new table into its slot, unless another thread was first. Tables last as long as the
/// program, so that a static stepper can use them to its end.
template <class Table>
const Table& publish(std::atomic<const Table*>& slot, const Table* table) {
    const Table* of_other_thread = nullptr;
    if (slot.compare_exchange_strong(of_other_thread, table))
        return *table;
    delete table;
    return *of_other_thread;
}

/// Coefficients are made on first use. Step control may ask for fewer `stages` than `radau` has.
template <class T, class Method>
BOOST_RKNTFC_COLD const coefficients<T>&
coefficients_of(std::size_t stages = family<Method>::stages) {
    using real = double_word<T>;
    using method = family<Method>;
    static std::array<std::atomic<const coefficients<T>*>, method::stages + 1> made{};
    if (const coefficients<T>* known = made[stages].load(std::memory_order_acquire))
        return *known;
    const auto rule = validated(method::quadrature::template rule<real>(stages), stages);
    return publish(made[stages],
                   new const coefficients<T>(
                       rule, method::position_integral(rule, std::min(stages, method::terms))));
}

/// One `Table` for each number of stages, up to `Most`, with which a step of `Method` may be taken.
/// Each is made from its coefficients on first use.
template <class Table, class T, class Method, std::size_t Most = family<Method>::stages>
class tables_by_stages {
public:
    BOOST_RKNTFC_INLINE static const Table& get(std::size_t stages = Most) {
        static std::array<std::atomic<const Table*>, Most + 1> made{};
        const Table* table = made[stages].load(std::memory_order_acquire);
        return BOOST_LIKELY(table != nullptr) ? *table : make(stages, made[stages]);
    }

private:
    BOOST_RKNTFC_COLD static const Table& make(std::size_t stages,
                                               std::atomic<const Table*>& slot) {
        return publish(slot, new const Table(coefficients_of<T, Method>(stages)));
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
