#pragma once

#include <boost_rkntfc/trigonometric/harmonic_step.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Under a polynomial method, the first Legendre term that a step leaves out of the force averages
/// to nothing by the step's end. A mode that swings within the step weighs the force by its own
/// phase, and so keeps a share of that term. This finds the share for each component.
template <class Method, class Dynamics>
class harmonic_response {
    using T = typename Dynamics::scalar;
    using scalars = typename Dynamics::scalars;
    static constexpr std::size_t R = family<Method>::terms;

public:
    /// `defect(i)` is component i's at the step's end. The result lasts until the next call.
    template <class Step, class Defect>
    static const T* shares(Dynamics& dynamics, const Step& step, Defect defect) {
        workspace& work = dynamics.store().template get<workspace>();
        const normal_modes<T>& modes = *step.modes;
        if (work.modes != step.modes || work.h != step.h) {
            work.of_kind.clear();
            for (const T& lambda : modes.eigenvalues())
                work.of_kind.push_back(
                    static_cast<T>(share(static_cast<double>(lambda * step.h * step.h))));
            work.modes = step.modes;
            work.h = step.h;
        }
        fit(work.shares, step.size());
        for (std::size_t i = 0; i < step.size(); ++i)
            work.shares[i] = modes.is_diagonal() ? T(1) : defect(i);
        modes.to_modes(work.shares, work.spare);
        modes.for_each(step.size(), [&](std::size_t i, std::size_t kind) {
            work.shares[i] *= work.of_kind[kind];
        });
        modes.from_modes(work.shares, work.spare);
        for (std::size_t i = 0; !modes.is_diagonal() && i < step.size(); ++i) {
            const T kept = magnitude(work.shares[i]);
            work.shares[i] = kept > 0 ? T(kept / std::max(kept, magnitude(defect(i)))) : T(0);
        }
        return work.shares.data();
    }

private:
    struct workspace : scratch_entry {
        std::shared_ptr<const normal_modes<T>> modes;
        T h = 0;
        std::vector<T> of_kind;
        scalars shares{}, spare{};
    };

    /// The envelope of sqrt(2R + 1) j_R(z), for a step of 2z radians. It rises as z^R to a peak
    /// near z = R, and then falls as 1 / z. A mode that grows magnifies all that.
    static double share(double angle_squared) {
        constexpr double peak = 0.5;
        const double z = std::sqrt(std::abs(angle_squared)) / 2;
        const double norm = std::sqrt(2.0 * R + 1);
        double rise = norm;
        for (std::size_t m = 1; m <= R; ++m)
            rise *= z / static_cast<double>(2 * m + 1);
        const double envelope = z > R ? std::min(norm / z, peak) : std::min(rise, peak);
        return angle_squared < 0 ? envelope * std::cosh(z) : envelope;
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
