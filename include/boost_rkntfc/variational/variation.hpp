#pragma once

#include <boost_rkntfc/wrappers/force_derivative.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Where a step's stages are: the points about which its force is linearised.
template <class Dynamics>
struct stage_points {
    typename Dynamics::packs q{}, v{};
    typename Dynamics::pack delays = 0;
    /// The lanes that are in use.
    std::size_t count = 0;
};

/// A step needs two variations at once, and each has a workspace of its own.
enum variation_role : std::size_t { at_stages, at_a_probe };

/// The variation of a generic force at a step's stages: the linear map from a tangent's stages to
/// their accelerations. A small system's map is found once and kept as a matrix. A large one is
/// differentiated along the tangent in every pass, which stores nothing of size d x d.
template <class Dynamics>
class automatic_variation {
    using T = typename Dynamics::scalar;
    using pack = typename Dynamics::pack;
    using packs = typename Dynamics::packs;

public:
    template <class Shape>
    automatic_variation(Dynamics& dynamics, const Shape& shape, variation_role role)
        : dynamics_(dynamics), derivative_(dynamics, shape),
          work_(dynamics.store().template get<workspaces>().by_role[role]),
          parameters_(size_of(parameters_of<T>(dynamics.system()))),
          passes_(role == at_stages ? usual_passes : 1) {}

    /// Prepares for this many `tangents` at `stages`, which must stay as they are.
    void move_to(const stage_points<Dynamics>& stages, std::size_t tangents) {
        stages_ = &stages;
        const std::size_t inputs = halves * size() + parameters_;
        is_stored_ = inputs <= std::min(largest_stored, passes_ * tangents);
        if (!is_stored_)
            return;
        work_.matrix.resize(inputs * size());
        work_.unit.assign(halves * size(), 0);
        work_.unit_parameters.assign(parameters_, 0);
        const phase_view<pack> along{work_.unit.data(), work_.unit.data() + (halves - 1) * size()};
        for (std::size_t k = 0; k < inputs; ++k) {
            const auto set = [&](int value) {
                if (k < work_.unit.size())
                    work_.unit[k] = value;
                else
                    work_.unit_parameters[k - work_.unit.size()] = static_cast<T>(value);
            };
            set(1);
            differentiate(along, work_.unit_parameters.data(), &work_.matrix[k * size()]);
            set(0);
        }
    }

    /// For one tangent. `forces` is written only if the system has a momentum.
    BOOST_RKNTFC_INLINE void operator()(phase_view<pack> along, const T* along_parameters,
                                        pack* accelerations, [[maybe_unused]] pack* forces) {
        if (is_stored_)
            multiply(along, along_parameters, accelerations);
        else
            differentiate(along, along_parameters, accelerations);
        if constexpr (Dynamics::has_momentum)
            std::copy_n(accelerations, size(), forces);
        dynamics_.to_acceleration(along.q, accelerations);
    }

    [[nodiscard]] bool is_stored() const { return is_stored_; }

    /// The force itself, as the impulses have it, but for other `parameters` than the system's.
    void force(const point_view<T>& at, const T* parameters, T* f) {
        derivative_.value_at(at, parameters, f);
        if constexpr (Dynamics::has_linear_part && !Dynamics::leaves_linear_part)
            dynamics_.linear_part().subtract(at.q, f);
    }

private:
    static constexpr std::size_t halves =
        Dynamics::has_positions && Dynamics::uses_velocity ? 2 : 1;
    /// Beyond this many columns, a product with the matrix costs more than a typical force.
    static constexpr std::size_t largest_stored = 32;
    /// The matrix costs a call for each column, and saves about this many for each tangent.
    static constexpr std::size_t usual_passes = 8;

    struct workspace {
        /// Column by column: positions, velocities, then parameters.
        std::vector<pack> matrix, unit;
        std::vector<T> unit_parameters;
    };
    struct workspaces : scratch_entry {
        std::array<workspace, 2> by_role;
    };

    [[nodiscard]] std::size_t size() const { return stages_->v.size(); }

    BOOST_NOINLINE void differentiate(phase_view<pack> along, const T* along_parameters,
                                      pack* rates) {
        derivative_({stages_->q.data(), stages_->v.data()}, stages_->delays, along,
                    along_parameters, rates, stages_->count);
    }

    BOOST_RKNTFC_INLINE void multiply(phase_view<pack> along, const T* along_parameters,
                                      pack* rates) const {
        const std::size_t d = size();
        const pack* by_position = work_.matrix.data();
        const pack* by_velocity = by_position + (halves - 1) * d * d;
        const pack* by_parameters = by_velocity + d * d;
        for (std::size_t i = 0; i < d; ++i) {
            pack sum(0);
            for (std::size_t k = 0; k < d; ++k) {
                if constexpr (Dynamics::has_positions)
                    sum += by_position[k * d + i] * along.q[k];
                if constexpr (Dynamics::uses_velocity)
                    sum += by_velocity[k * d + i] * along.v[k];
            }
            for (std::size_t k = 0; k < parameters_; ++k)
                sum += by_parameters[k * d + i] * along_parameters[k];
            rates[i] = sum;
        }
    }

    Dynamics& dynamics_;
    force_derivative<Dynamics> derivative_;
    workspace& work_;
    std::size_t parameters_, passes_;
    const stage_points<Dynamics>* stages_ = nullptr;
    bool is_stored_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
