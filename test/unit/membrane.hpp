#pragma once

#include "support.hpp"

using sparse_matrix = Eigen::SparseMatrix<double>;
using field = Eigen::VectorXd;
using field_state = std::pair<field, field>;

/// A unit square of bilinear elements with fixed edges. Its modes are products of sines, and their
/// frequencies under consistent mass are known in closed form.
struct membrane {
    explicit membrane(int inner_nodes)
        : side(inner_nodes), spacing(1.0 / (side + 1)), M(size(), size()), K(size(), size()) {
        const auto mass = [&](int apart) { return spacing * (apart == 0 ? 4.0 : 1.0) / 6; };
        const auto stiffness = [&](int apart) { return (apart == 0 ? 2 : -1) / spacing; };
        for (sparse_matrix* each : {&M, &K})
            each->reserve(Eigen::VectorXi::Constant(size(), 9));
        for (int j = 0; j < size(); ++j) {
            for (int i = std::max(j - side - 1, 0); i < std::min(j + side + 2, size()); ++i) {
                const int x = std::abs(i % side - j % side);
                const int y = std::abs(i / side - j / side);
                if (x > 1 || y > 1)
                    continue;
                M.insert(i, j) = mass(x) * mass(y);
                K.insert(i, j) = stiffness(x) * mass(y) + mass(x) * stiffness(y);
            }
        }
    }

    [[nodiscard]] int size() const { return side * side; }

    [[nodiscard]] field mode(int m, int n) const {
        field shape(size());
        for (int y = 0; y < side; ++y)
            for (int x = 0; x < side; ++x)
                shape(y * side + x) = std::sin(angle(m) * (x + 1)) * std::sin(angle(n) * (y + 1));
        return shape;
    }

    [[nodiscard]] double frequency(int m, int n) const {
        const auto part = [&](int k) {
            return (1 - std::cos(angle(k))) / (2 + std::cos(angle(k)));
        };
        return std::sqrt(6 * (part(m) + part(n))) / spacing;
    }

    [[nodiscard]] double angle(int half_waves) const { return two_pi / 2 * half_waves * spacing; }
    [[nodiscard]] field_state at_rest(const field& q) const { return {q, field::Zero(size())}; }

    /// With the damping `beta` K.
    [[nodiscard]] auto model(double beta = 0) const {
        const auto force = [this, beta](const field& q, const field& v, field& f, double /*t*/) {
            f = -(K * (q + beta * v));
        };
        const auto jacobian = [this, beta](const field& /*q*/, const field& /*v*/, auto& Jq,
                                           auto& Jv, double /*t*/) {
            Jq = -K;
            Jv = -beta * K;
        };
        return rk::with_mass_matrix(rk::with_jacobian(force, jacobian), M);
    }

    /// The amplitude at t of a mode that is let go from 1.
    [[nodiscard]] double swing(int m, int n, double t, double beta = 0) const {
        const double omega = frequency(m, n);
        const double decay = beta * omega * omega / 2;
        const double damped = std::sqrt(omega * omega - decay * decay);
        return std::exp(-decay * t) *
               (std::cos(damped * t) + decay / damped * std::sin(damped * t));
    }

    int side;
    double spacing;
    sparse_matrix M, K;
};

inline double largest(const field& x) {
    return x.cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}
