#pragma once

#include "problems/lattices.hpp"

#include <arkode/arkode_arkstep.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunmatrix/sunmatrix_band.h>

#include <cstddef>
#include <stdexcept>

namespace benchmark {

/// The beam under SUNDIALS ARKODE's implicit methods. Positions and velocities alternate, so that
/// the exact Jacobian is a narrow band.
class arkode_beam {
public:
    arkode_beam(const problems::beam& beam, int order)
        : beam_(beam), q_(problems::half_sine(beam.size).first), a_(beam.size) {
        const auto size = static_cast<sunindextype>(2 * beam.size);
        SUNContext_Create(nullptr, &context_);
        y_ = N_VNew_Serial(size, context_);
        N_VConst(0, y_);
        for (std::size_t i = 0; i < beam.size; ++i)
            N_VGetArrayPointer(y_)[2 * i] = q_[i];
        memory_ = ARKStepCreate(nullptr, rate, 0, y_, context_);
        matrix_ = SUNBandMatrix(size, 3, 5, context_);
        solver_ = SUNLinSol_Band(y_, matrix_, context_);
        ARKStepSetUserData(memory_, this);
        ARKStepSetErrFile(memory_, nullptr);
        ARKStepSetLinearSolver(memory_, solver_, matrix_);
        ARKStepSetJacFn(memory_, jacobian);
        ARKStepSetOrder(memory_, order);
        ARKStepSetMaxNumSteps(memory_, 20000);
    }

    arkode_beam(const arkode_beam&) = delete;
    arkode_beam& operator=(const arkode_beam&) = delete;

    ~arkode_beam() {
        ARKStepFree(&memory_);
        SUNLinSolFree(solver_);
        SUNMatDestroy(matrix_);
        N_VDestroy(y_);
        SUNContext_Free(&context_);
    }

    /// With `dt` 0, under step control.
    const problems::line& positions_at(double end, double tolerance, double dt) {
        ARKStepSStolerances(memory_, tolerance, tolerance);
        ARKStepSetStopTime(memory_, end);
        if (dt > 0) {
            ARKStepSetFixedStep(memory_, dt);
            ARKStepSetMaxNonlinIters(memory_, 10);
        }
        double t = 0;
        if (ARKStepEvolve(memory_, end, y_, &t, ARK_NORMAL) < 0)
            throw std::runtime_error("ARKODE gave up");
        return read(y_);
    }

private:
    const problems::line& read(N_Vector y) {
        const double* values = N_VGetArrayPointer(y);
        for (std::size_t i = 0; i < q_.size(); ++i)
            q_[i] = values[2 * i];
        return q_;
    }

    static int rate(double /*t*/, N_Vector y, N_Vector rates, void* data) {
        auto& self = *static_cast<arkode_beam*>(data);
        self.beam_(self.read(y), self.a_);
        const double* in = N_VGetArrayPointer(y);
        double* out = N_VGetArrayPointer(rates);
        for (std::size_t i = 0; i < self.a_.size(); ++i) {
            out[2 * i] = in[2 * i + 1];
            out[2 * i + 1] = self.a_[i];
        }
        return 0;
    }

    static int jacobian(double /*t*/, N_Vector y, N_Vector /*rates*/, SUNMatrix J, void* data,
                        N_Vector /*spare*/, N_Vector /*spare*/, N_Vector /*spare*/) {
        auto& self = *static_cast<arkode_beam*>(data);
        const auto set = [&](std::size_t i, std::size_t j, double value) {
            SM_ELEMENT_B(J, static_cast<sunindextype>(i), static_cast<sunindextype>(j)) = value;
        };
        for (std::size_t i = 0; i < self.a_.size(); ++i)
            set(2 * i, 2 * i + 1, 1);
        self.beam_.derivatives(self.read(y), [&](std::size_t i, std::size_t j, double value) {
            set(2 * i + 1, 2 * j, value);
        });
        return 0;
    }

    problems::beam beam_;
    problems::line q_, a_;
    SUNContext context_ = nullptr;
    N_Vector y_ = nullptr;
    void* memory_ = nullptr;
    SUNMatrix matrix_ = nullptr;
    SUNLinearSolver solver_ = nullptr;
};

} // namespace benchmark
