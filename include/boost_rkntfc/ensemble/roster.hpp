#pragma once

#include <boost_rkntfc/events/observe_at.hpp>

#include <boost/numeric/odeint/integrate/null_observer.hpp>

#include <atomic>
#include <cstddef>
#include <exception>
#include <mutex>
#include <optional>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Notes with `on_each_thread(work)`.
struct member_threads_topic;
/// Notes with `place()`, this process's rank and their number, and `exchange(members, fates,
/// has_failed)`.
struct member_ranks_topic;

template <class Progress, class Observer>
struct watchers {
    Progress progress;
    Observer observer;
};

template <class Observer>
watchers<std::nullptr_t, Observer&> watchers_in(Observer& observer) {
    return {nullptr, observer};
}

template <class Progress, class Observer>
auto watchers_in(watchers<Progress, Observer>& both) {
    auto& progress = unwrapped(both.progress);
    auto& observer = unwrapped(both.observer);
    return watchers<decltype(progress), decltype(observer)>{progress, observer};
}

/// Hands out every `stride`-th member to threads as they come free, and lets them at the user's
/// `Watchers` one at a time.
template <class Watchers>
class roster {
public:
    using observer_type = plain_t<decltype(Watchers::observer)>;
    static constexpr bool is_observed =
        !std::is_same_v<observer_type, boost::numeric::odeint::null_observer>;

    roster(Watchers given, std::size_t count, std::size_t first, std::size_t stride)
        : watchers_(given), count_(count), stride_(stride), next_(first) {}

    std::optional<std::size_t> take() {
        if (is_cancelled_)
            return {};
        const std::size_t index = next_.fetch_add(stride_);
        return index < count_ ? std::optional(index) : std::nullopt;
    }

    /// True if the member is to stop.
    template <class State, class T>
    bool show([[maybe_unused]] const State& x, [[maybe_unused]] const T& t,
              [[maybe_unused]] std::size_t index) {
        if constexpr (is_observed) {
            const std::lock_guard lock(mutex_);
            return asks_to_stop(watchers_.observer, x, t, std::as_const(index));
        } else {
            return false;
        }
    }

    /// A member has met its fate.
    void count_one() {
        if constexpr (!std::is_null_pointer_v<decltype(Watchers::progress)>) {
            const std::lock_guard lock(mutex_);
            if (asks_to_stop(watchers_.progress, std::size_t{++done_}))
                is_cancelled_ = true;
        }
    }

    /// Keeps an exception that is no member's from leaving its thread.
    template <class Work>
    void guard(Work work) {
        try {
            work();
        } catch (...) {
            const std::lock_guard lock(mutex_);
            is_cancelled_ = true;
            failure_ = failure_ ? failure_ : std::current_exception();
        }
    }

    [[nodiscard]] const std::exception_ptr& failure() const { return failure_; }
    [[nodiscard]] const observer_type& observer() const { return watchers_.observer; }

private:
    Watchers watchers_;
    std::size_t count_, stride_, done_ = 0;
    std::atomic<std::size_t> next_;
    std::atomic<bool> is_cancelled_ = false;
    std::mutex mutex_;
    std::exception_ptr failure_;
};

} // namespace detail

/// As the observer of `integrate_ensemble`, it calls `progress(count)` whenever a member has ended.
/// If that returns `action::stop`, no more are begun.
template <class Progress, class Observer = boost::numeric::odeint::null_observer>
detail::watchers<Progress, Observer> with_progress(Progress progress, Observer observer = {}) {
    return {std::move(progress), std::move(observer)};
}

BOOST_RKNTFC_END_NAMESPACE
