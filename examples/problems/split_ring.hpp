#pragma once

#include "kepler.hpp"
#include "lattices.hpp"

#include <mpi.h>

#include <cmath>
#include <cstddef>

namespace problems {

/// A ring of coupled pendulums, of which each rank holds a stretch.
class split_ring {
public:
    explicit split_ring(MPI_Comm communicator) : communicator_(communicator) {
        MPI_Comm_rank(communicator, &rank_);
        MPI_Comm_size(communicator, &ranks_);
    }

    void operator()(const line& q, line& a) const {
        const int before = (rank_ + ranks_ - 1) % ranks_;
        const int after = (rank_ + 1) % ranks_;
        const double left = exchange(q.back(), after, before);
        const double right = exchange(q.front(), before, after);
        for (std::size_t i = 0; i < q.size(); ++i) {
            const double neighbours =
                (i > 0 ? q[i - 1] : left) + (i + 1 < q.size() ? q[i + 1] : right);
            a[i] = neighbours - 2 * q[i] - std::sin(q[i]);
        }
    }

    /// The first of this rank's pendulums, or with `offset` 1 the next rank's.
    [[nodiscard]] std::size_t first(std::size_t total, int offset = 0) const {
        return total * static_cast<std::size_t>(rank_ + offset) / static_cast<std::size_t>(ranks_);
    }

    /// This rank's part of a pulse at rest.
    [[nodiscard]] line_state start(std::size_t total) const {
        line_state x;
        for (std::size_t i = first(total); i < first(total, 1); ++i)
            x.first.push_back(2 * std::exp(4 * (std::cos(two_pi * static_cast<double>(i) /
                                                         static_cast<double>(total)) -
                                                1)));
        x.second.resize(x.first.size());
        return x;
    }

    [[nodiscard]] int rank() const { return rank_; }

private:
    [[nodiscard]] double exchange(double value, int to, int from) const {
        MPI_Sendrecv_replace(&value, 1, MPI_DOUBLE, to, 0, from, 0, communicator_,
                             MPI_STATUS_IGNORE);
        return value;
    }

    MPI_Comm communicator_;
    int rank_ = 0;
    int ranks_ = 1;
};

} // namespace problems
