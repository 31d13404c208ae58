#pragma once

#include <Eigen/SparseCore>

#include <array>
#include <vector>

namespace problems {

/// A plane frame of concrete columns and beams on a fixed base, in SI units. Each joint sways,
/// rises and turns. Its mass is lumped, so that the rotations have none.
struct frame {
    using matrix = Eigen::SparseMatrix<double>;
    static constexpr double height = 3.5, span = 6;

    frame(int column_count, int storey_count)
        : columns(column_count), storeys(storey_count), masses(size()), sway(size()),
          K(size(), size()) {
        std::vector<Eigen::Triplet<double>> entries;
        for (int floor = 0; floor < storeys; ++floor) {
            for (int column = 0; column < columns; ++column) {
                const int joint = at(floor, column);
                masses.segment<3>(joint) << 3e4, 3e4, 0;
                sway.segment<3>(joint) << 1, 0, 0;
                add_member(entries, at(floor - 1, column), joint, true);
                if (column > 0)
                    add_member(entries, at(floor, column - 1), joint, false);
            }
        }
        K.setFromTriplets(entries.begin(), entries.end());
        // Rayleigh's damping, 5 % of critical at a period of a seventh of a second a storey and at
        // a fifth of that.
        const double first = 44.0 / storeys;
        const double third = 5 * first;
        C = 0.1 / (first + third) * K;
        C.diagonal() += 0.1 * first * third / (first + third) * masses;
    }

    [[nodiscard]] int size() const { return 3 * columns * storeys; }

    /// The index of a joint's sway, which is negative at the base.
    [[nodiscard]] int at(int floor, int column = 0) const { return 3 * (floor * columns + column); }

    int columns, storeys;
    /// `sway` is the motion of the whole frame with the ground.
    Eigen::VectorXd masses, sway;
    matrix K, C;

private:
    /// A beam of Euler and Bernoulli, between two joints.
    static void add_member(std::vector<Eigen::Triplet<double>>& entries, int from, int to,
                           bool is_column) {
        const double length = is_column ? height : span;
        const double stretching = 3e10 * (is_column ? 0.36 : 0.24) / length;
        const double bending = 3e10 * (is_column ? 0.0108 : 0.0072) / length;
        const auto add = [&](int i, int j, double value) {
            if (i >= 0 && j >= 0)
                entries.emplace_back(i, j, value);
        };
        const int along = is_column ? 1 : 0;
        for (const int i : {from, to})
            for (const int j : {from, to})
                add(i + along, j + along, i == j ? stretching : -stretching);
        // Each end's turn against the chord, by the two ends' movements across it and their turns.
        const double slope = (is_column ? -1 : 1) / length;
        const std::array unknowns{from + 1 - along, from + 2, to + 1 - along, to + 2};
        const std::array first{slope, 1.0, -slope, 0.0};
        const std::array second{slope, 0.0, -slope, 1.0};
        for (std::size_t i = 0; i < unknowns.size(); ++i)
            for (std::size_t j = 0; j < unknowns.size(); ++j)
                add(unknowns[i], unknowns[j],
                    bending * (first[i] * (4 * first[j] + 2 * second[j]) +
                               second[i] * (2 * first[j] + 4 * second[j])));
    }
};

} // namespace problems
