#pragma once

#include <boost_rkntfc/adaptive/jump_record.hpp>
#include <boost_rkntfc/simd/pack_math.hpp>

#include <array>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A `jump_record` for each lane. One is touched only while its lane closes in on a jump, and
/// between those times packs count for it.
template <class Pack>
class lane_jumps {
    using pack = Pack;
    using T = typename pack::scalar_type;

public:
    template <class Visit>
    void for_each_kept(Visit visit) {
        for (pack* each : {&unrecorded_, &is_ahead_, &widest_gap_, &time_left_})
            visit(*each);
    }

    void admit(std::size_t lane, const jump_record& given) {
        records_[lane] = given;
        unrecorded_.set(lane, 0);
        read(lane);
    }

    /// Up to the lane's present time.
    const jump_record& record(std::size_t lane) {
        if (unrecorded_[lane] > 0)
            records_[lane].advance(static_cast<double>(unrecorded_[lane]));
        unrecorded_.set(lane, 0);
        return records_[lane];
    }

    /// After an attempt: the size of each step that was `taken`, and of each that was rejected for
    /// looking `rough`, or else 0.
    BOOST_RKNTFC_INLINE void note(const pack& taken, const pack& rough) {
        unrecorded_ += taken;
        if (BOOST_UNLIKELY(any_above(max(is_ahead_, rough), T(0))))
            update(rough);
    }

    /// It is infinite where no jump is expected.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack widest_gap() const {
        return select(unrecorded_ < time_left_, widest_gap_, std::numeric_limits<T>::infinity());
    }

private:
    BOOST_NOINLINE void update(const pack& rough) {
        for (std::size_t lane = 0; lane < pack::lanes; ++lane) {
            if (is_ahead_[lane] == 0 && rough[lane] == 0)
                continue;
            record(lane);
            if (rough[lane] > 0)
                records_[lane].bracket(static_cast<double>(rough[lane]));
            read(lane);
        }
    }

    void read(std::size_t lane) {
        is_ahead_.set(lane, records_[lane].is_ahead() ? 1 : 0);
        widest_gap_.set(lane, static_cast<T>(records_[lane].widest_gap()));
        time_left_.set(lane, static_cast<T>(records_[lane].time_left()));
    }

    std::array<jump_record, pack::lanes> records_;
    /// The time that a record has yet to be told of, and what it said last.
    pack unrecorded_{}, is_ahead_{}, widest_gap_{}, time_left_{};
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
