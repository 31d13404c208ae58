#pragma once

#include <boost_rkntfc/cutting/pieces.hpp>

#include <algorithm>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The pieces of a cut step close in on a pole and on the onset of a load alike, and at both the
/// force grows by any factor. But a pole is felt from afar, while up to an onset the force is zero
/// or steady.
template <class T>
class pole_watch {
public:
    /// Notes a piece that is kept. `force` is the largest of the components' mean forces in it.
    void note(const piece_walk& piece, const T& force) {
        const bool is_long = piece.length<double>() > long_piece;
        const bool is_onset =
            usual_ == 0 || (piece.is_shortest() && latest_ <= steady_force * usual_);
        is_past_onset_ = !is_long && (is_past_onset_ || is_onset);
        latest_ = force;
        if (usual_ < 0 || is_long || is_past_onset_)
            usual_ = std::max(usual_, force);
    }

    [[nodiscard]] bool is_near() const { return usual_ >= 0 && latest_ > T(pole_growth) * usual_; }

private:
    /// An impact reaches its full force in pieces longer than this part of the step.
    static constexpr double long_piece = 1e-6;
    /// A force that grows by this factor in shorter pieces is at a pole, unless it has only just
    /// started.
    static constexpr double pole_growth = 1000;
    /// A force has only just started if it stayed within this factor right up to a shortest piece.
    /// At a pole it has grown far more by then.
    static constexpr int steady_force = 2;

    /// `usual_` is the largest force of the first piece, of the long ones and of those past an
    /// onset, or -1 before the first. `latest_` is the force of the last piece.
    T usual_ = -1, latest_ = 0;
    /// Whether there has been an onset since the last long piece.
    bool is_past_onset_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
