#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/state/state.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The tolerances for one half of a state: the positions, or the velocities.
template <class T>
class tolerance {
public:
    /// `absolute` is a number for all components, or a container with one for each. Infinity leaves
    /// a component uncontrolled.
    template <class Absolute>
    tolerance(const Absolute& absolute, const T& relative) : relative_(relative) {
        if constexpr (std::is_arithmetic_v<Absolute> || std::is_same_v<Absolute, T>) {
            absolute_ = static_cast<T>(absolute);
        } else {
            for_each_scalar(absolute, [&](const auto& x) { each_.push_back(static_cast<T>(x)); });
            is_uniform_ = false;
        }
        require_valid(absolute_);
        for (const T& value : each_)
            require_valid(value);
    }

    [[nodiscard]] bool fits(std::size_t size) const { return is_uniform_ || each_.size() == size; }

    /// Whether some component has no absolute tolerance, so that `allowed` needs the largest one.
    [[nodiscard]] bool needs_largest() const { return !is_uniform_ || absolute_ == 0; }

    [[nodiscard]] const T& absolute(std::size_t i) const {
        return is_uniform_ ? absolute_ : each_[i];
    }
    [[nodiscard]] const T& relative() const { return relative_; }

    /// Whether the numbers of x are all within this tolerance of the `reference`.
    template <class Coor, class Scalars>
    [[nodiscard]] bool admits(const Coor& x, const Scalars& reference) const {
        bool is_near = true;
        enumerate(x, [&](std::size_t i, const T& value) {
            is_near = is_near && magnitude<T>(value - reference[i]) <=
                                     absolute(i) + relative_ * magnitude(reference[i]);
        });
        return is_near;
    }

    [[nodiscard]] T relative_at(const T& size) const {
        return relative_ +
               (each_.empty() ? absolute_ : *std::min_element(each_.begin(), each_.end())) / size;
    }

    /// What a change of component i is measured in, beside the other components.
    [[nodiscard]] T unit(std::size_t i) const {
        return absolute(i) > 0 ? absolute(i) : relative_ > 0 ? relative_ : T(1);
    }

    /// For tolerances that change from step to step. The caller sets the absolute ones.
    std::vector<T>& renew(std::size_t size, const T& relative) {
        relative_ = relative;
        is_uniform_ = false;
        each_.resize(size);
        return each_;
    }

    /// Of a block of components.
    template <class Values, class Block>
    [[nodiscard]] BOOST_RKNTFC_INLINE Values absolutes(const Block& at) const {
        return is_uniform_ ? Values(absolute_) : at.load(each_);
    }

    /// Makes this a copy of `other` with a tolerance for each component, and returns those.
    std::vector<T>& spell_out(const tolerance& other, std::size_t size) {
        renew(size, other.relative_);
        for (std::size_t i = 0; i < size; ++i)
            each_[i] = other.absolute(i);
        return each_;
    }

    /// The errors allowed in a block of components of these sizes. They are never below those
    /// components' own round-off.
    template <class Block, class Values>
    [[nodiscard]] BOOST_RKNTFC_INLINE Values allowed(const Block& at, const Values& sizes,
                                                     const T& largest) const {
        Values absolute = absolute_;
        if (needs_largest())
            absolute = with_dust<Values>(at, largest);
        return max(absolute + relative_ * sizes, 2 * epsilon<T>() * sizes);
    }

    /// The size that the tolerance of a component of this size stands for.
    template <class Values>
    [[nodiscard]] BOOST_RKNTFC_INLINE Values size_for(const Values& allowed) const {
        return allowed * T(1 / std::max<T>(relative_, 2 * epsilon<T>()));
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(absolute_, relative_, is_uniform_, each_);
    }

private:
    /// No step gives relative accuracy to the far tail of a spreading pulse, which grows from zero
    /// as a high power of t. So where the absolute tolerance is 0, such dust gets one.
    template <class Values, class Block>
    BOOST_NOINLINE Values with_dust(Block at, const T& largest) const {
        const T dust = std::max<T>(epsilon<T>() * epsilon<T>() * epsilon<T>() * largest,
                                   std::numeric_limits<T>::min() / epsilon<T>());
        return at.gather(
            [&](std::size_t i) { return is_uniform_ || each_[i] == 0 ? dust : each_[i]; });
    }
    void require_valid(const T& absolute) const {
        if (!(absolute >= 0 && relative_ >= 0 && is_finite(relative_)))
            refuse("the tolerances must not be negative or NaN, nor the relative one infinite, but "
                   "are ",
                   static_cast<double>(absolute), " and ", static_cast<double>(relative_));
    }

    T absolute_ = 0;
    T relative_;
    bool is_uniform_ = true;
    std::vector<T> each_;
};

template <class T>
struct tolerances {
    tolerance<T> position, momentum;

    /// The least error that is allowed in a component of this size, as a part of it.
    [[nodiscard]] T relative_at(const T& size) const {
        return std::min(position.relative_at(size), momentum.relative_at(size));
    }

    /// How fine the run is, by which its method is tuned. A velocity's absolute tolerance has the
    /// unit of time in it, and counts only if the positions have none.
    [[nodiscard]] T fineness() const {
        const T of_positions = position.relative_at(1);
        return is_finite(of_positions) ? of_positions : momentum.relative_at(1);
    }
};

/// `absolute` is one number, or is shaped like a state in which a number may stand for a half.
template <class Absolute, class T>
tolerances<T> make_tolerances(const Absolute& absolute, const T& relative) {
    if constexpr (has_halves<Absolute>)
        return {{position(absolute), relative}, {momentum(absolute), relative}};
    else
        return {{absolute, relative}, {absolute, relative}};
}

/// Whether it is more than one number.
template <class Absolute, class T>
using if_detailed = std::enable_if_t<!std::is_convertible_v<Absolute, T>, int>;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
