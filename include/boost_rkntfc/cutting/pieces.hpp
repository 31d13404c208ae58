#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <algorithm>
#include <cstdint>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Walks through a step in pieces, whose lengths are the step's over powers of two and so add up to
/// it exactly. A piece that fails is halved, and the next is doubled where it starts a longer one.
class piece_walk {
public:
    /// The present piece, in parts of the step.
    template <class T>
    [[nodiscard]] T start() const {
        return part<T>(done_);
    }
    template <class T>
    [[nodiscard]] T length() const {
        return part<T>(length_);
    }

    [[nodiscard]] bool is_whole() const { return length_ == whole; }
    [[nodiscard]] bool is_shortest() const { return length_ == 1; }
    [[nodiscard]] bool is_last() const { return done_ + length_ == whole; }

    void halve() { length_ /= 2; }

    void advance() {
        done_ += length_;
        if (done_ % (2 * length_) == 0)
            length_ *= 2;
    }

private:
    /// The shortest piece is still some hundred roundings of the step's length.
    static constexpr int most_halvings = 44;

    static constexpr std::uint64_t whole = std::uint64_t{1} << most_halvings;

    template <class T>
    static T part(std::uint64_t units) {
        return static_cast<T>(static_cast<double>(units) / static_cast<double>(whole));
    }

    std::uint64_t done_ = 0, length_ = whole;
};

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
