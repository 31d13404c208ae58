#pragma once

#include <boost_rkntfc/ensemble/parcel.hpp>
#include <boost_rkntfc/rkntfc.hpp>

#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

inline void require_success(const char* call, int status) {
    if (status != MPI_SUCCESS)
        throw boost::numeric::odeint::odeint_error(message(call, " failed with code ", status));
}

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
        require_success("MPI_Allreduce", status);
        if (shared.back() > 0)
            throw boost::numeric::odeint::odeint_error(
                message("the force threw an exception on another rank"));
        std::copy_n(shared.begin(), N, values.begin());
    }

    MPI_Comm communicator;
    mutable std::exception_ptr failure;
};

/// The ranks take an ensemble's members in turn, since neighbours tend to cost alike.
struct member_ranks_note {
    using topic = member_ranks_topic;

    [[nodiscard]] std::pair<std::size_t, std::size_t> place() const {
        int rank = 0;
        int ranks = 0;
        require_success("MPI_Comm_rank", MPI_Comm_rank(communicator, &rank));
        require_success("MPI_Comm_size", MPI_Comm_size(communicator, &ranks));
        return {rank, ranks};
    }

    /// Each rank sends its members to all, a bounded number at a time.
    template <class State, class Fate>
    void exchange(std::vector<State>& members, std::vector<Fate>& fates, bool has_failed) const {
        constexpr std::size_t in_a_parcel = 256;
        int any_failed = has_failed ? 1 : 0;
        require_success("MPI_Allreduce", MPI_Allreduce(MPI_IN_PLACE, &any_failed, 1, MPI_INT,
                                                       MPI_MAX, communicator));
        if (any_failed > 0 && !has_failed)
            throw boost::numeric::odeint::odeint_error(
                message("the ensemble failed on another rank"));
        const auto [own, ranks] = place();
        for (std::size_t rank = 0; any_failed == 0 && rank < ranks; ++rank) {
            for (std::size_t first = rank; first < members.size(); first += in_a_parcel * ranks) {
                const std::size_t end = std::min(first + in_a_parcel * ranks, members.size());
                parcel sent(rank != own);
                for (std::size_t n = first; rank == own && n < end; n += ranks)
                    sent.pass(members[n], fates[n]);
                broadcast(sent.bytes, static_cast<int>(rank));
                for (std::size_t n = first; rank != own && n < end; n += ranks)
                    sent.pass(members[n], fates[n]);
            }
        }
    }

    void broadcast(std::vector<char>& bytes, int from) const {
        constexpr std::uint64_t in_a_call = 1U << 30U;
        std::uint64_t size = bytes.size();
        require_success("MPI_Bcast", MPI_Bcast(&size, 1, MPI_UINT64_T, from, communicator));
        bytes.resize(size);
        for (std::uint64_t done = 0; done < size; done += in_a_call)
            require_success("MPI_Bcast",
                            MPI_Bcast(&bytes[done],
                                      static_cast<int>(std::min(size - done, in_a_call)), MPI_BYTE,
                                      from, communicator));
    }

    MPI_Comm communicator;
};

} // namespace detail

/// Has `integrate_ensemble` share its members among the ranks of `communicator`. All ranks must
/// pass the same arguments, and all get every member and its fate.
template <class System>
detail::annotated<detail::member_ranks_note, System>
distributed_members(System system, MPI_Comm communicator = MPI_COMM_WORLD) {
    return {{communicator}, std::move(system)};
}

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

BOOST_RKNTFC_END_NAMESPACE
