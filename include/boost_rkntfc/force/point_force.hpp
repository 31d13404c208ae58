#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Positions, velocities and a delay from the start of the step. A half that the force does not
/// take is not read.
template <class T>
struct point_view {
    const T* q;
    const T* v;
    T delay;
};

/// The points of a step at which its error is probed.
enum class probe_place { start, inner, end };

/// A system's whole acceleration at one point, behind a run-time interface. What seldom runs sees a
/// system only through this, and so is compiled once for each scalar.
template <class T>
class point_force {
public:
    virtual void operator()(const point_view<T>& at, T* a) = 0;

    /// The maximum over all processes that share the state.
    virtual T agree(const T& local) = 0;
    bool anywhere(bool holds) { return agree(holds ? 1 : 0) > 0; }

    std::size_t size = 0;
    bool has_positions = false, uses_velocity = false;

protected:
    point_force() = default;
    point_force(const point_force&) = default;
    point_force& operator=(const point_force&) = default;
    ~point_force() = default;
};

/// `Interface` is `point_force`, or a class that adds to it.
template <class Dynamics, class Interface = point_force<typename Dynamics::scalar>>
class point_force_of : public Interface {
    using T = typename Dynamics::scalar;

public:
    point_force_of(Dynamics& bound, std::size_t unknowns) : dynamics(bound) {
        this->size = unknowns;
        this->has_positions = Dynamics::has_positions;
        this->uses_velocity = Dynamics::uses_velocity;
    }
    virtual ~point_force_of() = default;

    void operator()(const point_view<T>& at, T* a) override { dynamics.whole_acceleration(at, a); }
    T agree(const T& local) final { return dynamics.agree(local)[0]; }

protected:
    Dynamics& dynamics;
};

/// The force as a step's stages see it, without any linear part that the method takes exactly.
template <class Dynamics>
class remainder_of : public point_force_of<Dynamics> {
    using T = typename Dynamics::scalar;

public:
    using point_force_of<Dynamics>::point_force_of;

    void operator()(const point_view<T>& at, T* a) override {
        if constexpr (Dynamics::leaves_linear_part)
            this->dynamics.acceleration(at, a);
        else
            this->dynamics.whole_acceleration(at, a);
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
