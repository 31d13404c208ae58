#pragma once

#include <boost_rkntfc/method/method_matrices.hpp>
#include <boost_rkntfc/solver/blended.hpp>

#include <Eigen/LU>

namespace paper {

/// Section 3.1 of the paper: Newton's method on the first R stages, the fundamental ones. The
/// others are silent: they are fixed combinations of those.
class silent_stage_newton {
public:
    using storage = boost_rkntfc::dense;

    silent_stage_newton(const boost_rkntfc::method_matrices& method,
                        const boost_rkntfc::options& /*settings*/) {
        const Eigen::Index r = method.L.cols();
        const Eigen::Index silent = method.L.rows() - r;
        to_stages_ = method.L.topRows(r);
        from_stages_ = to_stages_.inverse();
        const Eigen::MatrixXd B = to_stages_ * method.G;
        C_ = B.leftCols(r) + B.rightCols(silent) * method.L.bottomRows(silent) * from_stages_;
    }

    /// This solver ignores damping, which costs iterations but never accuracy.
    bool factorize(const Eigen::MatrixXd& h2_Jq, const Eigen::MatrixXd& /*h_Jv*/) {
        const Eigen::Index d = h2_Jq.rows();
        Eigen::MatrixXd newton = Eigen::MatrixXd::Identity(C_.rows() * d, C_.rows() * d);
        for (Eigen::Index i = 0; i < C_.rows(); ++i)
            for (Eigen::Index j = 0; j < C_.cols(); ++j)
                newton.block(i * d, j * d, d, d) -= C_(i, j) * h2_Jq;
        inverse_ = newton.inverse();
        return inverse_.allFinite();
    }

    void correct(Eigen::MatrixXd& residual) const {
        const Eigen::MatrixXd at_stages = residual * to_stages_.transpose();
        const Eigen::VectorXd change = inverse_ * at_stages.reshaped();
        residual = change.reshaped(residual.rows(), residual.cols()) * from_stages_.transpose();
    }

    /// The paper's C-tilde.
    [[nodiscard]] const Eigen::MatrixXd& stage_matrix() const { return C_; }

private:
    Eigen::MatrixXd to_stages_, from_stages_, C_, inverse_;
};

} // namespace paper
