#pragma once

#include <boost_rkntfc/tables/probes.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Coefficients for probing a step in the widest gaps between its nodes, for a method with as many
/// terms as stages. A polynomial of half as many terms again is fitted to the force at the nodes,
/// the probes and the step's ends. Its last two Legendre coefficients are called the tail.
template <class T, std::size_t K>
class gap_probes {
    using real = double_word<T>;
    using matrix = small_matrix<real>;

public:
    using pack = simd::stage_pack<T, K>;

    /// A number of that fit, times h, is lane_sum(impulses * F + h probed * f) + h (start f_0 + end
    /// f_1), if the force is f at the probes, and f_0 and f_1 at the step's ends.
    struct shares {
        pack impulses = 0, probed = 0;
        T start = 0, end = 0;
    };

    /// The tail, and the value at `probes::inner`.
    enum reading : std::size_t { last, last_but_one, at_inner, readings };

    BOOST_RKNTFC_COLD explicit gap_probes(const coefficients<T>& method)
        : count(method.stages - 1) {
        std::vector<real> points = spread(method);
        places = packed_vector<pack>(points, spare_lanes::repeat);
        const matrix values = legendre_values(points, method.terms + 2);
        position = packed_columns<pack, K>(
            values * method.position_integral * method.P.transposed(), spare_lanes::repeat);
        velocity = packed_columns<pack, K>(
            values * method.velocity_integral * method.P.transposed(), spare_lanes::repeat);

        const probes<T, K> ends(method);
        points.insert(points.end(), method.rule.nodes.begin(), method.rule.nodes.end());
        if (!ends.starts_on_node)
            points.emplace_back(0);
        if (!ends.ends_on_node)
            points.emplace_back(1);
        // More terms would hardly see a kink near an end, where the points are few.
        const std::size_t terms = std::min(method.terms + method.terms / 2 + 2, points.size());
        const matrix basis = legendre_values(points, terms);
        matrix wanted(readings, terms);
        wanted(last, terms - 1) = wanted(last_but_one, terms - 2) = 1;
        const matrix inner = legendre_values(std::vector{real(ends.inner)}, terms);
        for (std::size_t k = 0; k < terms; ++k)
            wanted(at_inner, k) = inner(0, k);
        const matrix all = wanted * (basis.transposed() * basis).inverse() * basis.transposed();
        for (std::size_t n = 0; n < readings; ++n) {
            for (std::size_t lane = 0; lane < count; ++lane)
                fitted[n].probed.set(lane, all(n, lane).rounded());
            for (std::size_t j = 0; j < method.stages; ++j)
                fitted[n].impulses.set(j, (all(n, count + j) / method.rule.weights[j]).rounded());
            if (!ends.starts_on_node)
                fitted[n].start = all(n, count + method.stages).rounded();
            if (!ends.ends_on_node)
                fitted[n].end = all(n, points.size() - 1).rounded();
        }
    }

    /// One less than the stages, so that the step's end can join the probes in one call.
    std::size_t count;
    /// As in `tableau`, with a probe to a lane.
    pack places;
    std::array<pack, K> position, velocity;
    std::array<shares, readings> fitted;

private:
    /// Each probe in turn goes to the gap whose parts are the widest.
    BOOST_RKNTFC_COLD static std::vector<real> spread(const coefficients<T>& method) {
        std::vector<double> nodes;
        for (const real& node : method.rule.nodes)
            nodes.push_back(static_cast<double>(node.rounded()));
        std::sort(nodes.begin(), nodes.end());
        std::vector<int> parts(nodes.size() - 1, 1);
        const auto width = [&](std::size_t j) { return (nodes[j + 1] - nodes[j]) / parts[j]; };
        for (std::size_t probe = 0; probe < parts.size(); ++probe) {
            std::size_t widest = 0;
            for (std::size_t j = 1; j < parts.size(); ++j)
                widest = width(j) > width(widest) ? j : widest;
            ++parts[widest];
        }
        std::vector<real> found;
        for (std::size_t j = 0; j < parts.size(); ++j)
            for (int part = 1; part < parts[j]; ++part)
                found.emplace_back(static_cast<T>(nodes[j] + part * width(j)));
        return found;
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
