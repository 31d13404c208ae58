#pragma once

#ifndef _OPENMP
#error "boost_rkntfc: openmp.hpp needs OpenMP; compile with -fopenmp or link OpenMP::OpenMP_CXX"
#endif

#include <boost_rkntfc/rkntfc.hpp>

#include <cstddef>
#include <exception>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

struct openmp_note {
    using topic = scheduling_topic;

    /// Rethrows the exception of the first stage that threw, as a serial run would.
    template <class Call>
    void run(std::size_t count, const Call& call) const {
        std::exception_ptr failure;
        std::size_t first_failed = count;
#pragma omp parallel for schedule(static) if (count > 1)
        for (std::size_t stage = 0; stage < count; ++stage) {
            try {
                call(stage);
            } catch (...) {
#pragma omp critical(boost_rkntfc_failure)
                if (stage < first_failed) {
                    first_failed = stage;
                    failure = std::current_exception();
                }
            }
        }
        if (failure)
            std::rethrow_exception(failure);
    }
};

struct member_threads_note {
    using topic = member_threads_topic;

    template <class Work>
    void on_each_thread(const Work& work) const {
#pragma omp parallel
        work();
    }
};

} // namespace detail

/// Has `integrate_ensemble` hand its members to OpenMP's threads as they come free, with the serial
/// result bit for bit. Each thread calls its own copies of the system and the events.
template <class System>
detail::annotated<detail::member_threads_note, System> parallel_members(System system) {
    return {{}, std::move(system)};
}

/// Evaluates a plain force's stages on OpenMP's threads, with one result on any number of them.
/// Under step control that is the serial result to the tolerance, and else bit for bit. The force
/// must be safe to call from several threads at once.
template <class System>
detail::annotated<detail::openmp_note, System> parallel_stages(System system) {
    static_assert(!detail::has_note<detail::reduction_topic, System>,
                  "boost_rkntfc: a distributed force cannot have parallel stages; use threads "
                  "inside the force");
    return {{}, std::move(system)};
}

BOOST_RKNTFC_END_NAMESPACE
