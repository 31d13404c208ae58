#pragma once

#include <boost_rkntfc/core/config.hpp>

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

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
