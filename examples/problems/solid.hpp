#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCholesky>

#include <array>
#include <cmath>

namespace problems {

/// A steel cantilever of eight-node bricks, clamped at x = 0. Each free node has three unknowns,
/// its displacements along x, y and z. Units are SI.
class solid {
public:
    using matrix = Eigen::SparseMatrix<double>;
    using counts = std::array<int, 3>;

    static constexpr double youngs_modulus = 210e9;
    static constexpr double poissons_ratio = 0.3;
    static constexpr double density = 7850;

    solid(const counts& elements, const Eigen::Vector3d& lengths)
        : elements_(elements),
          edges_(lengths.cwiseQuotient(Eigen::Vector3i(elements.data()).cast<double>())) {
        const Eigen::Index size = unknown(elements) + 3;
        stiffness.resize(size, size);
        mass.resize(size, size);
        // A node has up to 27 neighbours, and its mass couples no two directions.
        stiffness.reserve(Eigen::VectorXi::Constant(size, 81));
        mass.reserve(Eigen::VectorXi::Constant(size, 27));
        const brick each = integrate_brick();
        for (int x = 0; x < elements[0]; ++x)
            for (int y = 0; y < elements[1]; ++y)
                for (int z = 0; z < elements[2]; ++z)
                    add(each, {x, y, z});
        stiffness.makeCompressed();
        mass.makeCompressed();
    }

    /// The first of a node's unknowns, or a negative number if it is clamped.
    [[nodiscard]] Eigen::Index unknown(const counts& node) const {
        const Eigen::Index row = Eigen::Index{node[0] - 1} * (elements_[1] + 1) + node[1];
        return 3 * (row * (elements_[2] + 1) + node[2]);
    }

    /// A force of 1 N along z, shared among the nodes of the free end.
    [[nodiscard]] Eigen::VectorXd end_load() const {
        Eigen::VectorXd load = Eigen::VectorXd::Zero(mass.rows());
        for (Eigen::Index i = unknown({elements_[0], 0, 0}) + 2; i < load.size(); i += 3)
            load(i) = 1;
        return load / load.sum();
    }

    /// In radians a second, by inverse iteration from the shape under that load.
    template <class Solver = Eigen::SimplicialLDLT<matrix>>
    [[nodiscard]] double lowest_frequency() const {
        const Solver factors(stiffness);
        Eigen::VectorXd shape = factors.solve(end_load());
        for (int n = 0; n < 8; ++n)
            shape = factors.solve(Eigen::VectorXd(mass * shape.normalized()));
        return std::sqrt(shape.dot(stiffness * shape) / shape.dot(mass * shape));
    }

    matrix stiffness, mass;

private:
    struct brick {
        Eigen::Matrix<double, 24, 24> stiffness = decltype(stiffness)::Zero();
        Eigen::Matrix<double, 8, 8> mass = decltype(mass)::Zero();
    };

    /// 0 or 1: the side of a brick on which a corner lies, along an axis.
    static int side(Eigen::Index corner, Eigen::Index axis) {
        return static_cast<int>(corner >> axis) & 1;
    }

    /// By Gauss's rule of two points along each axis, which is exact here.
    [[nodiscard]] brick integrate_brick() const {
        constexpr double shear = youngs_modulus / (2 * (1 + poissons_ratio));
        constexpr double lame = 2 * shear * poissons_ratio / (1 - 2 * poissons_ratio);
        const double volume = edges_.prod() / 8;
        brick sums;
        for (Eigen::Index point = 0; point < 8; ++point) {
            Eigen::Matrix<double, 8, 1> shapes;
            Eigen::Matrix<double, 3, 8> slopes;
            for (Eigen::Index a = 0; a < 8; ++a) {
                Eigen::Vector3d hats;
                for (Eigen::Index k = 0; k < 3; ++k)
                    hats(k) = 0.5 + (side(a, k) == side(point, k) ? 1 : -1) / std::sqrt(12.0);
                shapes(a) = hats.prod();
                for (Eigen::Index k = 0; k < 3; ++k)
                    slopes(k, a) = (2 * side(a, k) - 1) * shapes(a) / (hats(k) * edges_(k));
            }
            sums.mass += density * volume * shapes * shapes.transpose();
            for (Eigen::Index a = 0; a < 8; ++a) {
                for (Eigen::Index b = 0; b < 8; ++b) {
                    const Eigen::Matrix3d both = slopes.col(a) * slopes.col(b).transpose();
                    sums.stiffness.block<3, 3>(3 * a, 3 * b) +=
                        volume * (lame * both + shear * both.transpose() +
                                  shear * both.trace() * Eigen::Matrix3d::Identity());
                }
            }
        }
        return sums;
    }

    void add(const brick& each, const counts& origin) {
        const auto first = [&](Eigen::Index corner) {
            return unknown({origin[0] + side(corner, 0), origin[1] + side(corner, 1),
                            origin[2] + side(corner, 2)});
        };
        for (Eigen::Index b = 0; b < 24; ++b) {
            for (Eigen::Index a = 0; a < 24; ++a) {
                const Eigen::Index i = first(a / 3) + a % 3;
                const Eigen::Index j = first(b / 3) + b % 3;
                if (i < 0 || j < 0)
                    continue;
                stiffness.coeffRef(i, j) += each.stiffness(a, b);
                if (a % 3 == b % 3)
                    mass.coeffRef(i, j) += each.mass(a / 3, b / 3);
            }
        }
    }

    counts elements_;
    Eigen::Vector3d edges_;
};

} // namespace problems
