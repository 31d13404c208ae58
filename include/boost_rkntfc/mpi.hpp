#pragma once

#include <boost_rkntfc/rkntfc.hpp>

#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <exception>
#include <type_traits>
#include <utility>

namespace boost_rkntfc {
namespace detail {

/// Holds back a force's exception until the next reduction, so that this rank still takes its part
/// in the other stages' exchanges, and then all ranks throw together.
struct mpi_note {
    using topic = reduction_topic;

    template <class Call>
    void run(std::size_t count, const Call& call) const {
        for (std::size_t stage = 0; stage < count; ++stage) {
            try {
                call(stage);
            } catch (...) {
                if (!failure)
                    failure = std::current_exception();
            }
        }
    }

    template <class T, std::size_t N>
    void agree(std::array<T, N>& values) const {
        static_assert(std::is_floating_point_v<T>,
                      "boost_rkntfc: a distributed state must be of float, double or long double");
        MPI_Datatype type = std::is_same_v<T, float>    ? MPI_FLOAT
                            : std::is_same_v<T, double> ? MPI_DOUBLE
                                                        : MPI_LONG_DOUBLE;
        std::array<T, N + 1> shared{};
        std::copy(values.begin(), values.end(), shared.begin());
        shared.back() = failure ? 1 : 0;
        const int status =
            MPI_Allreduce(MPI_IN_PLACE, shared.data(), static_cast<int>(shared.size()), type,
                          MPI_MAX, communicator);
        if (failure)
            std::rethrow_exception(std::exchange(failure, nullptr));
        if (status != MPI_SUCCESS)
            throw boost::numeric::odeint::odeint_error(
                message("MPI_Allreduce failed with code ", status));
        if (shared.back() > 0)
            throw boost::numeric::odeint::odeint_error(
                message("the force threw an exception on another rank"));
        std::copy_n(shared.begin(), N, values.begin());
    }

    MPI_Comm communicator;
    mutable std::exception_ptr failure;
};

} // namespace detail

/// Marks the state as split across the ranks of `communicator`, which then iterate, reject and
/// throw together. The force does its own exchanges. All ranks must pass the same times and
/// settings.
template <class System>
detail::annotated<detail::mpi_note, System> distributed(System system,
                                                        MPI_Comm communicator = MPI_COMM_WORLD) {
    static_assert(!detail::has_note<detail::scheduling_topic, System>,
                  "boost_rkntfc: a distributed force cannot have parallel stages; use threads "
                  "inside the force");
    return {{communicator, nullptr}, std::move(system)};
}

} // namespace boost_rkntfc
