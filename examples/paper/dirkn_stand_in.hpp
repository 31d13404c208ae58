#pragma once

#include "problems/distance.hpp"
#include "problems/kepler.hpp"

#include <boost/numeric/odeint/stepper/stepper_categories.hpp>

#include <Eigen/Core>

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <stdexcept>

namespace paper {

/// Stands in for the DIRKN(2)4 of Franco and Gomez, whose tableau the paper does not print. This is
/// Crouzeix's A-stable SDIRK of order 4 in Nystrom form, with each stage solved by iteration.
class dirkn_stand_in {
public:
    using stepper_category = boost::numeric::odeint::stepper_tag;

    struct counts {
        std::uint64_t iterations = 0;
    };

    dirkn_stand_in() {
        const double g = 0.5 + std::cos(problems::two_pi / 36) / std::sqrt(3.0);
        const double delta = 1 / (6 * (2 * g - 1) * (2 * g - 1));
        Eigen::Matrix3d A;
        A << g, 0, 0, 0.5 - g, g, 0, 2 * g, 1 - 4 * g, g;
        b_ << delta, 1 - 2 * delta, delta;
        c_ = A.rowwise().sum();
        A_bar_ = A * A;
        b_bar_ = A.transpose() * b_;
    }

    template <class Force>
    void do_step(Force force, problems::plane_state& x, double /*t*/, double h) {
        Eigen::Map<Eigen::Vector2d> q(x.first.data());
        Eigen::Map<Eigen::Vector2d> v(x.second.data());
        Eigen::Matrix<double, 2, 3> f = Eigen::Matrix<double, 2, 3>::Zero();
        for (Eigen::Index i = 0; i < 3; ++i) {
            Eigen::Vector2d stage = q + h * c_(i) * v;
            double change = 1;
            for (int iteration = 0; change > 4e-16 * (1 + stage.norm());
                 ++iteration, ++counts_.iterations) {
                if (iteration == 1000)
                    throw std::runtime_error("a stage's iteration does not converge");
                Eigen::Vector2d a;
                force(stage, a);
                f.col(i) = a;
                const Eigen::Vector2d next =
                    q + h * (c_(i) * v + h * f * A_bar_.row(i).transpose());
                change = problems::distance(next, stage);
                stage = next;
            }
        }
        q += h * (v + h * f * b_bar_);
        v += h * f * b_;
    }

    /// An iteration here is of one stage.
    [[nodiscard]] const counts& stats() const { return counts_; }

private:
    Eigen::Matrix3d A_bar_;
    Eigen::Vector3d b_, b_bar_, c_;
    counts counts_;
};

} // namespace paper
